// /api/SERVICE/METHOD: the RPCs of ropewalk.v1 that carry no payload, in protobuf's JSON. Each
// answer is one line.
#include <deque>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "common/access/rules.h"
#include "common/async/off_loop.h"
#include "common/values.h"
#include "google/protobuf/util/json_util.h"
#include "ropewalk/v1/plan.pb.h"
#include "server/http/broker_routes.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

namespace pb = google::protobuf;

constexpr uint64_t kLargestJsonBytes = 24 * kMiB;

// Stands in for a gRPC stream towards an RPC's handler, which must use it on the loop.
class JsonCall final : public rpc::ServerStream {
 public:
  JsonCall(rpc::Caller caller, absl::Cord request)
      : caller_(std::move(caller)), request_(std::move(request)) {}

  const rpc::Caller& caller() const override { return caller_; }
  void Read(std::function<void(std::optional<absl::Cord>)> done) override {
    done(std::exchange(request_, std::nullopt));
  }
  void Write(absl::Cord frame, std::function<void(bool)> done) override {
    if (!aborted_) frames_.push_back(std::move(frame));
    changed_.Notify();
    done(!aborted_);
  }
  void WhenCancelled(std::function<void()> cancelled) override {
    on_cancel_ = std::move(cancelled);
  }
  void Abort() override {
    aborted_ = true;
    if (on_cancel_) on_cancel_();
  }
  void Finish(const absl::Status& status) override {
    status_ = status;
    changed_.Notify();
  }

  // Returns the handler's next message, and nothing once it has finished.
  Task<absl::StatusOr<std::optional<absl::Cord>>> Next() {
    while (frames_.empty() && !status_) co_await changed_.Wait();
    if (frames_.empty()) CO_RETURN_IF_ERROR(*status_);
    if (frames_.empty()) co_return std::nullopt;
    std::optional<absl::Cord> frame = std::move(frames_.front());
    frames_.pop_front();
    co_return frame;
  }

 private:
  const rpc::Caller caller_;
  std::optional<absl::Cord> request_;
  std::deque<absl::Cord> frames_;
  std::optional<absl::Status> status_;
  std::function<void()> on_cancel_;
  bool aborted_ = false;
  Signal changed_;
};

std::unique_ptr<pb::Message> NewMessage(const pb::Descriptor* type) {
  return std::unique_ptr<pb::Message>(
      pb::MessageFactory::generated_factory()->GetPrototype(type)->New());
}

absl::StatusOr<absl::Cord> JsonLine(const pb::Descriptor* type, const absl::Cord& frame) {
  const std::unique_ptr<pb::Message> message = NewMessage(type);
  RETURN_IF_ERROR(rpc::Decode(frame, *message));
  pb::util::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  std::string json;
  ROPEWALK_CHECK(pb::util::MessageToJsonString(*message, &json, options).ok());
  return absl::Cord(std::move(json) + "\n");
}

absl::StatusOr<absl::Cord> FrameOf(const pb::Descriptor* type, const absl::Cord& json) {
  const std::unique_ptr<pb::Message> message = NewMessage(type);
  const auto parsed =
      pb::util::JsonStringToMessage(json.empty() ? "{}" : std::string(json), message.get());
  if (parsed.ok()) return rpc::Encode(*message);
  return absl::InvalidArgumentError("the body is not a " + type->name() + ": " +
                                    Quoted(std::string(parsed.message()).substr(0, 200)));
}

// Runs JsonLine or FrameOf. A large message would hold up every stream, so it goes off the loop.
Task<absl::StatusOr<absl::Cord>> Translate(Loop& loop, Workers& background,
                                           decltype(&FrameOf) translate, const pb::Descriptor* type,
                                           absl::Cord from) {
  if (from.size() < 32 * kKiB) co_return translate(type, from);
  const std::function<absl::StatusOr<absl::Cord>()> work = [=] { return translate(type, from); };
  co_return co_await RunOffLoop(loop, background, work);
}

Task<absl::StatusOr<absl::Cord>> ReadJson(Exchange& exchange) {
  if (!absl::StartsWithIgnoreCase(exchange.field("Content-Type").value_or(""), "application/json"))
    co_return absl::InvalidArgumentError("the body must be application/json");
  absl::Cord json;
  while (std::max<uint64_t>(json.size(), exchange.body_length().value_or(0)) <= kLargestJsonBytes) {
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await exchange.Read());
    if (bytes.empty()) co_return json;
    json.Append(std::move(bytes));
  }
  co_return WithHttpCode(413, "the body is larger than " + FormatSize(kLargestJsonBytes));
}

// Writes the call's answers. An error that comes after the first is written as the last line.
Task<absl::Status> Relay(Loop& loop, Workers& background, Exchange& exchange,
                         const pb::MethodDescriptor& method, JsonCall& call) {
  for (;;) {
    const absl::StatusOr<std::optional<absl::Cord>> frame = co_await call.Next();
    if (!exchange.responded()) CO_RETURN_IF_ERROR(frame.status());
    if (!frame.ok()) {
      v1::ErrorDetails error;
      error.set_code(static_cast<int>(frame.status().code()));
      error.set_message(std::string(frame.status().message()));
      ASSIGN_OR_CO_RETURN(const absl::Cord line,
                          JsonLine(error.GetDescriptor(), rpc::Encode(error)));
      co_return co_await exchange.Write(line);
    }
    if (!frame->has_value()) co_return absl::OkStatus();
    ASSIGN_OR_CO_RETURN(const absl::Cord line, co_await Translate(loop, background, JsonLine,
                                                                  method.output_type(), **frame));
    if (!method.server_streaming())
      co_return co_await RespondWith(exchange, "application/json", line);
    ResponseHead head{
        .fields = {{"Content-Type", "application/x-ndjson"}, {"Cache-Control", "no-store"}}};
    if (!exchange.responded()) CO_RETURN_IF_ERROR(co_await exchange.Respond(std::move(head)));
    CO_RETURN_IF_ERROR(co_await exchange.Write(line));
  }
}

}  // namespace

Task<absl::Status> ServeApi(const rpc::Router& router, Loop& loop, Workers& background,
                            Request& request) {
  const std::string path = "/ropewalk.v1." + request.name;
  const auto route = router.routes().find(path);
  const pb::MethodDescriptor* method = pb::DescriptorPool::generated_pool()->FindMethodByName(
      absl::StrReplaceAll(path.substr(1), {{"/", "."}}));
  if (route == router.routes().end() || method == nullptr || method->client_streaming() ||
      method->output_type()->FindFieldByName("data") != nullptr)
    co_return absl::NotFoundError(Quoted(request.name) +
                                  " is not an RPC that has a JSON form; one such is Titles/List");
  CO_RETURN_IF_ERROR(CheckMayCall(request.caller, path));
  ASSIGN_OR_CO_RETURN(absl::Cord message, co_await ReadJson(request.exchange));
  ASSIGN_OR_CO_RETURN(message, co_await Translate(loop, background, FrameOf, method->input_type(),
                                                  std::move(message)));

  const auto call = std::make_shared<JsonCall>(request.caller, message);
  if (route->second.stream) {
    route->second.stream(call);
  } else {
    Pending<absl::StatusOr<absl::Cord>> reply(loop);
    route->second.unary(request.caller, std::move(message), reply.callback());
    ASSIGN_OR_CO_RETURN(absl::Cord answer, co_await reply.Get());
    call->Write(std::move(answer), [](bool /*taken*/) {});
  }
  absl::Status relayed = co_await Relay(loop, background, request.exchange, *method, *call);
  if (!relayed.ok()) call->Abort();
  co_return relayed;
}

}  // namespace ropewalk::http
