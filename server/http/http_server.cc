#include "server/http/http_server.h"

#include <memory>

#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/error.hpp>
#include <boost/beast/http/parser.hpp>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "common/check.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

namespace beast = boost::beast;

constexpr absl::Duration kHeadPatience = absl::Seconds(60);
constexpr absl::Duration kHandshakePatience = absl::Seconds(10);
constexpr absl::Duration kBodyPatience = absl::Seconds(60);
constexpr uint32_t kLargestHeadBytes = 16 * 1024;
constexpr size_t kBodyPortionBytes = size_t{256} * 1024;

class BeastExchange final : public Exchange {
 public:
  BeastExchange(Connection& connection, beast::flat_buffer& input, Metrics& metrics)
      : connection_(connection), input_(input), metrics_(metrics) {
    parser_.header_limit(kLargestHeadBytes);
    parser_.body_limit(std::numeric_limits<uint64_t>::max());
  }

  // CANCELLED if no request came.
  Task<absl::Status> ReadHead() {
    const absl::Time give_up = Loop::Now() + kHeadPatience;
    while (!parser_.is_header_done())
      CO_RETURN_IF_ERROR(co_await ParseSome(kLargestHeadBytes, give_up));
    expects_continue_ = absl::EqualsIgnoreCase(field("Expect").value_or(""), "100-continue");
    co_return absl::OkStatus();
  }

  // Whether the connection can carry another request.
  Task<bool> End() {
    if (chunked_) {
      const absl::Status sent = co_await connection_.Send(absl::Cord("0\r\n\r\n"));
      if (!sent.ok()) co_return false;
    }
    co_return keep_alive_;
  }

  std::string method() const override { return parser_.get().method_string(); }
  std::string target() const override { return parser_.get().target(); }

  std::optional<std::string> field(const char* name) const override {
    std::optional<std::string> joined;
    for (auto [entry, end] = parser_.get().equal_range(name); entry != end; ++entry) {
      joined = (joined ? *joined + ", " : "") + std::string(entry->value());
    }
    return joined;
  }

  std::optional<uint64_t> body_length() const override {
    if (parser_.chunked()) return std::nullopt;
    return parser_.content_length().value_or(0);
  }

  Task<absl::StatusOr<absl::Cord>> Read() override {
    if (std::exchange(expects_continue_, false)) {
      CO_RETURN_IF_ERROR(co_await connection_.Send(absl::Cord("HTTP/1.1 100 Continue\r\n\r\n")));
    }
    auto portion = std::make_unique_for_overwrite<char[]>(kBodyPortionBytes);
    auto& body = parser_.get().body();
    body.data = portion.get();
    body.size = kBodyPortionBytes;
    while (!parser_.is_done() && body.size > 0) {
      CO_RETURN_IF_ERROR(co_await ParseSome(kBodyPortionBytes, Loop::Now() + kBodyPatience));
    }
    const absl::string_view bytes(portion.get(), kBodyPortionBytes - body.size);
    co_return absl::MakeCordFromExternal(bytes, [portion = std::move(portion)] {});
  }

  Task<absl::Status> Respond(ResponseHead head, absl::Cord body) override {
    responded_ = true;
    metrics_.http_responses.Add({{"code", std::to_string(head.code)}}).Increment();
    const bool never_has_body = head.code == 204 || head.code == 304;
    const bool modern = parser_.get().version() >= 11;
    sends_body_ = !never_has_body && parser_.get().method() != beast::http::verb::head;
    chunked_ = sends_body_ && !head.length && modern;
    keep_alive_ = parser_.is_done() && parser_.keep_alive() && modern;

    std::string text = absl::StrCat(
        "HTTP/1.1 ", head.code, " ",
        std::string(beast::http::obsolete_reason(beast::http::int_to_status(head.code))),
        "\r\nDate: ", HttpDate(absl::Now()), "\r\nX-Content-Type-Options: nosniff\r\n",
        added_fields_);
    for (const auto& [name, value] : head.fields) absl::StrAppend(&text, name, ": ", value, "\r\n");
    if (head.length && !never_has_body)
      absl::StrAppend(&text, "Content-Length: ", *head.length, "\r\n");
    absl::StrAppend(&text, chunked_ ? "Transfer-Encoding: chunked\r\n" : "",
                    keep_alive_ ? "" : "Connection: close\r\n", "\r\n");
    absl::Cord all(std::move(text));
    all.Append(Framed(std::move(body)));
    return connection_.Send(std::move(all));
  }

  Task<absl::Status> Write(absl::Cord body) override {
    return connection_.Send(Framed(std::move(body)));
  }
  void AddField(std::string name, std::string value) override {
    absl::StrAppend(&added_fields_, name, ": ", value, "\r\n");
  }

  bool responded() const override { return responded_; }

 private:
  absl::Cord Framed(absl::Cord body) const {
    if (!sends_body_) return {};
    if (chunked_ && !body.empty()) {
      body.Prepend(absl::StrCat(absl::Hex(body.size()), "\r\n"));
      body.Append("\r\n");
    }
    return body;
  }

  Task<absl::Status> ParseSome(size_t read_bytes, absl::Time give_up) {
    beast::error_code error = beast::http::error::need_more;
    if (input_.size() > 0) input_.consume(parser_.put(input_.data(), error));
    if (!error || error == beast::http::error::need_buffer) co_return absl::OkStatus();
    if (error != beast::http::error::need_more) {
      co_return absl::InvalidArgumentError("the request is not well-formed HTTP: " +
                                           error.message());
    }
    if (input_.size() > kLargestHeadBytes)
      co_return absl::InvalidArgumentError("a line of the request is too long");
    const auto room = input_.prepare(read_bytes);
    ASSIGN_OR_CO_RETURN(
        const size_t got,
        co_await connection_.Receive(static_cast<char*>(room.data()), room.size(), give_up));
    input_.commit(got);
    co_return absl::OkStatus();
  }

  Connection& connection_;
  beast::flat_buffer& input_;
  Metrics& metrics_;
  beast::http::request_parser<beast::http::buffer_body> parser_;
  std::string added_fields_;
  bool expects_continue_ = false;
  bool responded_ = false;
  bool sends_body_ = true;
  bool chunked_ = false;
  bool keep_alive_ = false;
};

Task<> Converse(std::unique_ptr<Connection> connection, std::shared_ptr<const TlsServer> tls,
                Handler handler, Metrics& metrics) {
  if (tls != nullptr) {
    const bool secured = co_await connection->Secure(*tls, Loop::Now() + kHandshakePatience);
    if (!secured) co_return;
  }
  beast::flat_buffer input;
  for (bool more = true; more; input.shrink_to_fit()) {
    BeastExchange exchange(*connection, input, metrics);
    absl::Status status = co_await exchange.ReadHead();
    if (absl::IsCancelled(status)) co_return;
    if (status.ok()) status = co_await handler(exchange);
    if (!status.ok() && !exchange.responded()) status = co_await RespondWithError(exchange, status);
    if (!status.ok()) co_return;
    more = co_await exchange.End();
  }
  co_await connection->Linger();
}

Task<> AcceptAll(Loop& loop, Descriptor socket, std::shared_ptr<const TlsServer> tls,
                 Handler handler, Metrics& metrics) {
  Connection listener(loop, std::move(socket));
  for (;;) {
    std::unique_ptr<Connection> accepted = co_await listener.Accept();
    Spawn(loop, Converse(std::move(accepted), tls, handler, metrics));
  }
}

}  // namespace

void Serve(Loop& loop, Listener listener, std::shared_ptr<const TlsServer> tls, Handler handler,
           Metrics& metrics) {
  Spawn(loop,
        AcceptAll(loop, std::move(listener.socket), std::move(tls), std::move(handler), metrics));
}

}  // namespace ropewalk::http
