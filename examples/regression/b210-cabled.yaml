# A USRP B210 with both transmit ports cabled through attenuators and a combiner to its first receive port;
# see docs/first-contact.md. It names no frequency, so it cannot transmit until you give one:
#   trislot regress examples/regression/b210-cabled.yaml --freq 2.45G
# To rehearse, add --device driver=virtual,imitate=b210
# The limits have been met on that imitation, and through the real driver over a stand-in for USB
# (docs/driver-tests.md), but on no physical radio. Set the gains and limits for your cable.
version: 1
name: b210-cabled
defaults:
  device: driver=uhd
  rate: 2 MS/s
  frames: 200
  payload: 500
  timeout: 2 min
  limits:
    max-overflows: 0
cases:
  - name: link
    matrix:
      code: [siso, trislot]
    mod: 16-QAM
    fec: ldpc-1/2
    limits:
      max-frame-errors: 1%
      max-evm: 10%
      min-snr: 20 dB
      max-frequency-error: 200 Hz
      min-throughput: 1.4 Mbit/s

  - name: diversity in synthetic fading
    code: siso, trislot
    fec: none
    payload: 50
    channel: flat
    snr: 10:6:22
    frames: 800
    at-ber: 1e-2
    limits:
      min-diversity-gain: 1 dB
