// IT++'s soft ML for a codeword of two groups of three 4-PAM symbols.
#include <itpp/itcomm.h>

#include "timing.h"

int main(int, char** arguments) {
  itpp::ND_UPAM modem(3, 4);
  const itpp::bvec bits = itpp::randb(6);
  const itpp::mat channel = itpp::eye(3) + 0.2 * itpp::randn(3, 3);
  const itpp::vec received = channel * modem.modulate_bits(bits) + 0.01 * itpp::randn(3);
  const itpp::QLLRvec prior = itpp::zeros_i(6);
  itpp::QLLRvec soft;
  report(arguments, "itppCodewords", [&] {
    for (int group = 0; group < 2000; group++)
      modem.demodulate_soft_bits(received, channel, 0.05, prior, soft);
    return 1000;
  });
  return (soft < 0) != bits;
}
