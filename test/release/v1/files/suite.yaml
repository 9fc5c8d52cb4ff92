version: 1
name: released
tolerance: 0.4 dB
defaults:
  frames: 30
  payload: 40
  limits:
    max-overflows: 0
cases:
  - name: link
    matrix:
      code: [siso, alamouti.txt]
    mod: 16-QAM
    rate: 2 MS/s
    cfo: 1 kHz
    snr: 20 dB
    timeout: 1 min
    limits:
      max-frame-errors: 1%
      max-ber: 1e-5
      max-evm: 20%
      min-snr: 18 dB
      max-snr: 22 dB
      max-frequency-error: 2 kHz
      min-throughput: 100 kbit/s
