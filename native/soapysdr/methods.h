#pragma once

#include <string>

#include "value.h"

// Every call but reading and writing samples. It may block, and may run on any thread.
Value callMethod(const std::string& name, const Value& args, const void* owner);

// Those of one owner, or all for null.
void closeDevices(const void* owner);
