# Passes on the emulator in a few seconds: trislot regress examples/regression/smoke.yaml
version: 1
name: smoke
defaults:
  frames: 200
  payload: 500
  limits:
    max-overflows: 0
cases:
  - name: LDPC on any cabling
    matrix:
      gains: ['1, 1', '1, -1']
    mod: 16-QAM
    fec: ldpc-1/2
    snr: 8.5 dB
    frames: 50
    limits:
      max-frame-errors: 0

  - name: clean link
    matrix:
      code: [siso, alamouti, abbasi, trislot]
      mod: [qpsk, 16-QAM]
    snr: 20 dB
    limits:
      max-frame-errors: 0
      max-evm: 12%
      min-snr: 19.5 dB
      max-frequency-error: 100 Hz

  - name: throughput
    mod: 64-QAM
    fec: 3/4
    payload: 1500
    rate: 20 MS/s
    snr: 30 dB
    limits:
      min-throughput: 35 Mbit/s
      max-ber: 0

  - name: impaired radio
    cfo: 500 kHz
    clock-offset: 40 ppm
    dc: 0 dB
    skew: 1
    gains: 1, -1
    snr: 15 dB
    limits:
      max-frame-errors: 0

  - name: diversity
    code: siso, trislot
    fec: none
    payload: 50
    channel: flat
    snr: 10:5:25
    frames: 2000
    at-ber: 5e-3
    limits:
      min-diversity-gain: 3 dB
