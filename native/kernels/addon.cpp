// Exports every registered kernel to JavaScript.
#include <napi.h>

#include <stdexcept>
#include <string>

#include "kernel.h"

namespace trislot {

void refuse(const char* what) { throw std::invalid_argument(what); }

struct Call {
  napi_env env;
  napi_value given[Arguments::kMost];
  Argument unwrapped[Arguments::kMost];
};

namespace {

Type typeOf(napi_typedarray_type type) {
  switch (type) {
    case napi_float32_array:
      return Type::kFloat32;
    case napi_float64_array:
      return Type::kFloat64;
    case napi_int32_array:
      return Type::kInt32;
    case napi_uint32_array:
      return Type::kUint32;
    case napi_int8_array:
      return Type::kInt8;
    case napi_uint8_array:
      return Type::kUint8;
    default:
      return Type::kOther;
  }
}

// On the C interface, which unlike Napi::CallbackInfo does not allocate for a long argument list.
napi_value callKernel(napi_env env, napi_callback_info info) {
  Call call;
  call.env = env;
  std::size_t count = Arguments::kMost;
  void* data = nullptr;
  if (napi_get_cb_info(env, info, &count, call.given, nullptr, &data) != napi_ok) return nullptr;
  const Kernel& kernel = *static_cast<Kernel*>(data);
  try {
    require(count <= Arguments::kMost, "too many arguments");
    Arguments reader(call, static_cast<int>(count));
    kernel.run(reader);
  } catch (const std::exception& error) {
    napi_throw_range_error(env, nullptr, (std::string(kernel.name) + ": " + error.what()).c_str());
  }
  return nullptr;
}

const char* widestInstructionSet() {
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return "baseline";
  const bool hasAvx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                         __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  return hasAvx512 ? "avx512" : "avx2";
#else
  return "baseline";
#endif
}

}  // namespace

const Argument& argumentOf(Call& call, int index, bool expectsNumber) {
  Argument& argument = call.unwrapped[index];
  argument.type = Type::kOther;
  if (expectsNumber) {
    if (napi_get_value_double(call.env, call.given[index], &argument.number) == napi_ok)
      argument.type = Type::kNumber;
    return argument;
  }
  napi_typedarray_type type;
  std::size_t size;
  if (napi_get_typedarray_info(call.env, call.given[index], &type, &size, &argument.data, nullptr, nullptr) ==
      napi_ok) {
    argument.type = typeOf(type);
    argument.size = static_cast<Index>(size);
  }
  return argument;
}

}  // namespace trislot

static Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  using trislot::Kernel;
  Napi::Object kernels = Napi::Object::New(env);
  for (Kernel* kernel = Kernel::first; kernel != nullptr; kernel = kernel->next) {
    napi_value function;
    NAPI_THROW_IF_FAILED(
        env,
        napi_create_function(env, kernel->name, NAPI_AUTO_LENGTH, trislot::callKernel, kernel, &function),
        exports);
    kernels.Set(kernel->name, function);
  }
  exports.Set("kernels", kernels);
  exports.Set("widestInstructionSet", trislot::widestInstructionSet());
  return exports;
}

NODE_API_MODULE(kernels, initialise)
