#pragma once

#include "radio.h"

// How each driver turns a gain that is asked for into the one that its chip applies, and what it then
// reports. All gains are on the driver's scale, and every channel exists.

void applyGain(Radio& radio, int direction, size_t channel, double askedDb);
double reportedGainDb(const Radio& radio, int direction, size_t channel);

// libbladeRF mutes a transmit channel on opening the radio and on closing its stream.
void setBladeRfMuted(Radio& radio, size_t channel, bool muted);
// Tuning a Lime's transmit filter sets the current amplifier again, from a gain cut to a whole number.
void restoreLimeGain(Radio& radio, size_t channel);
