"""The Gymnasium environments and the kernel behind them."""
