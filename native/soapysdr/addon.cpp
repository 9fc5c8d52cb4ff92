// The JavaScript face of the binding: `call` and `transfer`, each blocking or on the thread pool.
#include <napi.h>

#include <cstring>
#include <functional>

#include "handles.h"
#include "methods.h"

namespace {

Value fromJs(const Napi::Value& js, int depth = 0) {
  if (js.IsUndefined()) return {};
  if (js.IsBoolean()) return js.As<Napi::Boolean>().Value();
  if (js.IsNumber()) return js.As<Napi::Number>().DoubleValue();
  if (js.IsString()) return js.As<Napi::String>().Utf8Value();
  if (js.IsBigInt()) {
    bool lossless = false;
    const long long integer = js.As<Napi::BigInt>().Int64Value(&lossless);
    if (!lossless) throw std::invalid_argument("a time must fit 64 bits");
    return integer;
  }
  if (!js.IsObject() || depth > 1) throw std::invalid_argument("an argument has the wrong type");
  const auto object = js.As<Napi::Object>();
  Value value;
  value.kind = js.IsArray() ? Value::Kind::List : Value::Kind::Record;
  const Napi::Array keys = js.IsArray() ? js.As<Napi::Array>() : object.GetPropertyNames();
  if (keys.Length() > 1024) throw std::invalid_argument("an argument has over 1024 entries");
  for (uint32_t i = 0; i < keys.Length(); i++) {
    if (!js.IsArray()) value.keys.push_back(keys.Get(i).ToString());
    value.items.push_back(fromJs(js.IsArray() ? object.Get(i) : object.Get(keys.Get(i)), depth + 1));
  }
  return value;
}

Napi::Value toJs(Napi::Env env, const Value& value) {
  using Kind = Value::Kind;
  if (value.kind == Kind::Undefined) return env.Undefined();
  if (value.kind == Kind::Boolean) return Napi::Boolean::New(env, value.number != 0);
  if (value.kind == Kind::Number) return Napi::Number::New(env, value.number);
  if (value.kind == Kind::BigInt) return Napi::BigInt::New(env, int64_t(value.integer));
  if (value.kind == Kind::String) return Napi::String::New(env, value.text);
  Napi::Object object = value.kind == Kind::List ? Napi::Array::New(env) : Napi::Object::New(env);
  for (uint32_t i = 0; i < value.items.size(); i++) {
    if (value.kind == Kind::List) {
      object.Set(i, toJs(env, value.items[i]));
    } else {
      object.Set(value.keys[i], toJs(env, value.items[i]));
    }
  }
  return object;
}

// Only inside a catch block.
std::string caughtMessage() {
  try {
    throw;
  } catch (const std::exception& error) {
    return *error.what() ? error.what() : "the driver failed without a message";
  } catch (...) {
    return "the driver failed without a message";
  }
}

template <Napi::Value (*Function)(const Napi::CallbackInfo&)>
Napi::Value guarded(const Napi::CallbackInfo& info) {
  try {
    return Function(info);
  } catch (const Napi::Error&) {
    throw;
  } catch (...) {
    throw Napi::Error::New(info.Env(), caughtMessage());
  }
}

class Job : public Napi::AsyncWorker {
 public:
  // `work` runs on the pool, then `finish` on the JavaScript thread.
  static Napi::Value start(
      Napi::Env env, std::function<Value()> work, std::function<void()> finish = [] {}) {
    Job* job = new Job(env, std::move(work), std::move(finish));
    job->Queue();
    return job->deferred_.Promise();
  }

 private:
  Job(Napi::Env env, std::function<Value()> work, std::function<void()> finish)
      : AsyncWorker(env), deferred_(env), work_(std::move(work)), finish_(std::move(finish)) {}

  void Execute() override {
    try {
      result_ = work_();
    } catch (...) {
      SetError(caughtMessage());
    }
  }

  void OnOK() override {
    try {
      finish_();
      deferred_.Resolve(toJs(Env(), result_));
    } catch (const std::invalid_argument& error) {
      OnError(Napi::Error::New(Env(), error.what()));
    }
  }

  void OnError(const Napi::Error& error) override { deferred_.Reject(error.Value()); }

  Napi::Promise::Deferred deferred_;
  std::function<Value()> work_;
  std::function<void()> finish_;
  Value result_;
};

Napi::Value callSync(const Napi::CallbackInfo& info) {
  return toJs(info.Env(), callMethod(fromJs(info[0]).string(), fromJs(info[1]), napi_env(info.Env())));
}

Napi::Value call(const Napi::CallbackInfo& info) {
  const void* owner = napi_env(info.Env());
  return Job::start(info.Env(), [name = fromJs(info[0]).string(), args = fromJs(info[1]), owner] {
    return callMethod(name, args, owner);
  });
}

// One read or write. Arguments: stream, buffers, offset, count, flags, time, timeout in microseconds.
struct Transfer {
  explicit Transfer(const Napi::CallbackInfo& info)
      : handle(fromJs(info[0]).whole()),
        open(findStream(handle)),
        offset(fromJs(info[2]).whole()),
        count(fromJs(info[3]).whole()),
        flags(fromJs(info[4]).whole()),
        timeNs(fromJs(info[5]).bigint()),
        timeoutUs(fromJs(info[6]).whole()) {}

  // All elements are fetched before any address is, since a getter could detach an earlier one.
  std::vector<Napi::Value> elements(const Napi::Value& list) const {
    if (!list.IsArray() || list.As<Napi::Array>().Length() != open->channels) {
      throw std::invalid_argument("expected one buffer for each channel of the stream");
    }
    std::vector<Napi::Value> buffers;
    for (uint32_t i = 0; i < open->channels; i++) buffers.push_back(list.As<Napi::Array>().Get(i));
    return buffers;
  }

  void* address(const Napi::Value& buffer) const {
    if (!buffer.IsTypedArray()) throw std::invalid_argument("a buffer must be a typed array");
    if (buffer.As<Napi::TypedArray>().ByteLength() < (offset + count) * open->sampleBytes) {
      throw std::invalid_argument("a buffer is shorter than the samples asked for");
    }
    void* data = nullptr;
    napi_get_typedarray_info(buffer.Env(), buffer, nullptr, nullptr, &data, nullptr, nullptr);
    static double nothing;
    return count == 0 ? static_cast<void*>(&nothing) : static_cast<char*>(data) + offset * open->sampleBytes;
  }

  Value run(const std::vector<void*>& buffers) {
    const auto locked = lockStream(handle);
    status = open->direction == SOAPY_SDR_RX
                 ? open->driver->readStream(open->stream, buffers.data(), count, flags, timeNs, timeoutUs)
                 : open->driver->writeStream(open->stream, buffers.data(), count, flags, timeNs, timeoutUs);
    if (open->direction == SOAPY_SDR_RX && status > int(count)) {
      throw std::runtime_error("the driver returned more samples than were asked for");
    }
    return Value().with("status", status).with("flags", flags).with("timeNs", timeNs);
  }

  int handle;
  std::shared_ptr<OpenStream> open;
  size_t offset, count;
  int flags;
  long long timeNs;
  long timeoutUs;
  int status = 0;
};

Napi::Value transferSync(const Napi::CallbackInfo& info) {
  Transfer transfer(info);
  std::vector<void*> buffers;
  for (const auto& buffer : transfer.elements(info[1])) buffers.push_back(transfer.address(buffer));
  return toJs(info.Env(), transfer.run(buffers));
}

// The driver works on copies, because JavaScript could detach a buffer while the pool uses it.
Napi::Value transfer(const Napi::CallbackInfo& info) {
  struct Pending {
    Transfer transfer;
    std::vector<std::vector<char>> copies;
    std::vector<Napi::Reference<Napi::Value>> originals;
  };
  const auto pending = std::make_shared<Pending>(Pending{Transfer(info), {}, {}});
  const size_t sampleBytes = pending->transfer.open->sampleBytes;
  for (const auto& buffer : pending->transfer.elements(info[1])) {
    const char* data = static_cast<const char*>(pending->transfer.address(buffer));
    pending->copies.emplace_back(data, data + pending->transfer.count * sampleBytes).push_back(0);
    pending->originals.push_back(Napi::Persistent(buffer));
  }
  const auto work = [pending] {
    std::vector<void*> buffers;
    for (auto& copy : pending->copies) buffers.push_back(copy.data());
    return pending->transfer.run(buffers);
  };
  return Job::start(info.Env(), work, [pending, sampleBytes] {
    const Transfer& done = pending->transfer;
    if (done.open->direction != SOAPY_SDR_RX || done.status <= 0) return;
    for (size_t i = 0; i < pending->copies.size(); i++) {
      std::memcpy(done.address(pending->originals[i].Value()), pending->copies[i].data(),
                  done.status * sampleBytes);
    }
  });
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  env.AddCleanupHook([owner = napi_env(env)] { closeDevices(owner); });
  exports["call"] = Napi::Function::New(env, guarded<call>);
  exports["callSync"] = Napi::Function::New(env, guarded<callSync>);
  exports["transfer"] = Napi::Function::New(env, guarded<transfer>);
  exports["transferSync"] = Napi::Function::New(env, guarded<transferSync>);
  return exports;
}

}  // namespace

NODE_API_MODULE(soapysdr, initialise)
