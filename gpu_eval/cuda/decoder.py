CudaDecoder=None
