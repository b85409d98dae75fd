mod device;
mod replay;
