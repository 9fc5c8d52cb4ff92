#pragma once

#include <functional>
#include <stdexcept>
#include <string>

#include "value.h"

// Keeps a driver that aborts, crashes or hangs from taking the process with it.
//
// Once guarded, drivers are called only on threads that can be given up: the caller hands the call to a
// deputy and waits for a limited time. A thread that meets a fatal signal inside a driver is parked instead.
// Either is the process's one "fault": no device opens after it, but those that still answer can be silenced
// and closed.

void guardDrivers();

// For the thread that moves a stream's samples, and cannot afford to wait for another at each call. It calls
// drivers itself, and is itself given up, for ever, if one does not return. Does nothing unless guarded.
void streamOnThisThread(int streamHandle);
bool isStreamThreadLost(int streamHandle);

// Whether a driver may still be at work after `callDriver` has returned.
bool callsGoThroughDeputy();

// The first fault, or nothing.
std::string driverFault();

// The kinds of call, by how long a sound driver may take.
enum class Patience { Streaming, Setting, Opening };

struct DriverLost : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// `work` may outlive the call, so it must own all that it touches. Throws what it throws, or DriverLost, and
// from then on DriverLost at once for this device or stream. `handle` is 0 when the call concerns neither.
Value callDriver(const std::string& name, int handle, Patience patience, std::function<Value()> work);

// For a process that is about to end: opening gets no more time than streaming.
void hurryDrivers();
