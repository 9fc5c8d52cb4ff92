// GNU Radio's Viterbi decoder of the K = 7 code, on frames of 1500 bytes.
#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <random>

#include "timing.h"

int main(int, char** arguments) {
  constexpr int kBits = 12000;
  const auto encoder = gr::fec::code::cc_encoder::make(kBits, 7, 2, {109, 79}, 0, CC_TERMINATED, false);
  const auto decoder = gr::fec::code::cc_decoder::make(kBits, 7, 2, {109, 79}, 0, -1, CC_TERMINATED, false);
  std::mt19937 random(1);
  std::vector<unsigned char> sent(kBits), coded(2 * kBits + 64), decoded(kBits);
  for (unsigned char& bit : sent) bit = random() & 1;
  encoder->generic_work(sent.data(), coded.data());
  for (unsigned char& value : coded) value = 48 + 128 * value + random() % 32;
  report(arguments, "gnuradioViterbi", [&] {
    decoder->generic_work(coded.data(), decoded.data());
    return kBits;
  });
  return decoded != sent;
}
