// The JavaScript face of the binding: `call` and `transfer`, each blocking or on the thread pool.
#include <napi.h>

#include <cstring>
#include <functional>

#include "guard.h"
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
Napi::Value throwingToJs(const Napi::CallbackInfo& info) {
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

  const char* name() const { return open->direction == SOAPY_SDR_RX ? "read" : "write"; }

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

// A transfer in which the driver works on copies, since it may go on after the buffers are gone: JavaScript
// can detach one while the pool uses it, and a driver that was given up may wake.
struct CopiedTransfer : Transfer, std::enable_shared_from_this<CopiedTransfer> {
  using Transfer::Transfer;

  void copyIn(const std::vector<Napi::Value>& buffers) {
    for (const auto& buffer : buffers) {
      // A driver is given an address even for no samples.
      auto& copy = copies.emplace_back(new char[count * open->sampleBytes + 1]);
      std::memcpy(copy.get(), address(buffer), count * open->sampleBytes);
    }
  }

  Value runOnCopies() {
    return callDriver(name(), handle, Patience::Streaming, [self = shared_from_this()] {
      std::vector<void*> buffers;
      for (const auto& copy : self->copies) buffers.push_back(copy.get());
      return self->run(buffers);
    });
  }

  void copyOut(size_t channel, const Napi::Value& buffer) const {
    if (open->direction != SOAPY_SDR_RX || status <= 0) return;
    std::memcpy(address(buffer), copies[channel].get(), status * open->sampleBytes);
  }

  std::vector<std::unique_ptr<char[]>> copies;
};

Napi::Value copiedTransferSync(const Napi::CallbackInfo& info) {
  const auto transfer = std::make_shared<CopiedTransfer>(info);
  const auto buffers = transfer->elements(info[1]);
  transfer->copyIn(buffers);
  const Value result = transfer->runOnCopies();
  for (size_t i = 0; i < buffers.size(); i++) transfer->copyOut(i, buffers[i]);
  return toJs(info.Env(), result);
}

Napi::Value transferSync(const Napi::CallbackInfo& info) {
  if (callsGoThroughDeputy()) return copiedTransferSync(info);
  Transfer transfer(info);
  std::vector<void*> buffers;
  for (const auto& buffer : transfer.elements(info[1])) buffers.push_back(transfer.address(buffer));
  return toJs(info.Env(), callDriver(transfer.name(), transfer.handle, Patience::Streaming,
                                     [&] { return transfer.run(buffers); }));
}

Napi::Value transfer(const Napi::CallbackInfo& info) {
  const auto transfer = std::make_shared<CopiedTransfer>(info);
  const auto buffers = transfer->elements(info[1]);
  transfer->copyIn(buffers);
  const auto originals = std::make_shared<std::vector<Napi::Reference<Napi::Value>>>();
  for (const auto& buffer : buffers) originals->push_back(Napi::Persistent(buffer));
  const auto finish = [transfer, originals] {
    for (size_t i = 0; i < originals->size(); i++) transfer->copyOut(i, (*originals)[i].Value());
  };
  return Job::start(
      info.Env(), [transfer] { return transfer->runOnCopies(); }, finish);
}

Napi::Object initialise(Napi::Env env, Napi::Object exports) {
  env.AddCleanupHook([owner = napi_env(env)] { closeDevices(owner); });
  exports["call"] = Napi::Function::New(env, throwingToJs<call>);
  exports["callSync"] = Napi::Function::New(env, throwingToJs<callSync>);
  exports["transfer"] = Napi::Function::New(env, throwingToJs<transfer>);
  exports["transferSync"] = Napi::Function::New(env, throwingToJs<transferSync>);
  return exports;
}

}  // namespace

NODE_API_MODULE(soapysdr, initialise)
