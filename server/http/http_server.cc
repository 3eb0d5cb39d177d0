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
#include "server/http/connection_limiter.h"
#include "server/http/responses.h"

namespace ropewalk::http {
namespace {

namespace beast = boost::beast;

constexpr absl::Duration kHeadPatience = absl::Seconds(60);
constexpr absl::Duration kHandshakePatience = absl::Seconds(10);
constexpr absl::Duration kBodyPatience = absl::Seconds(60);
constexpr size_t kLargestHeadBytes = size_t{16} * 1024;
constexpr size_t kBodyPortionBytes = size_t{256} * 1024;

bool IsLineEnd(boost::asio::const_buffer bytes) {
  const char first = *static_cast<const char*>(bytes.data());
  return first == '\r' || first == '\n';
}

class BeastExchange final : public Exchange {
 public:
  BeastExchange(Connection& connection, const std::string& address, beast::flat_buffer& input,
                Metrics& metrics)
      : connection_(connection), address_(address), input_(input), metrics_(metrics) {
    // Beast's limit holds for each piece that it is given, and not for the whole.
    parser_.header_limit(2 * kLargestHeadBytes);
    parser_.body_limit(std::numeric_limits<uint64_t>::max());
  }

  // Reads the request's line and headers. Fails with CANCELLED if no request came.
  Task<absl::Status> ReadHead() {
    const absl::Time give_up = connection_.clock().Now() + kHeadPatience;
    for (size_t parsed = 0; !parser_.is_header_done();) {
      // Some clients send a blank line after a body.
      for (; !parser_.got_some() && input_.size() > 0 && IsLineEnd(input_.data()); ++parsed)
        input_.consume(1);
      ASSIGN_OR_CO_RETURN(const size_t more,
                          Parse(kLargestHeadBytes - std::min(parsed, kLargestHeadBytes)));
      parsed += more;
      if (parser_.is_header_done()) break;
      if (parsed + input_.size() >= kLargestHeadBytes)
        co_return WithHttpCode(parser_.get().target().empty() ? 414 : 431,
                               "a request's line and headers may have 16 KiB");
      CO_RETURN_IF_ERROR(co_await Receive(kLargestHeadBytes, give_up));
    }
    const bool modern = parser_.get().version() >= 11;
    expects_continue_ =
        modern && absl::EqualsIgnoreCase(field("Expect").value_or(""), "100-continue");
    if (const size_t hosts = parser_.get().count("Host"); hosts > 1 || (modern && hosts == 0))
      co_return absl::InvalidArgumentError("a request needs one Host header");
    // Beast would take any other coding for no body at all, or leave it on the bytes.
    const std::optional<std::string> coding = field("Transfer-Encoding");
    if (coding && (!absl::EqualsIgnoreCase(*coding, "chunked") || !modern))
      co_return WithHttpCode(parser_.chunked() && modern ? 501 : 400,
                             "the only Transfer-Encoding is chunked, in HTTP/1.1");
    co_return absl::OkStatus();
  }

  // Makes the response, which has not begun, the connection's last.
  void MakeLast() { last_ = true; }

  // Ends the response, and returns whether the connection can carry another request.
  Task<bool> End() {
    if (chunked_) {
      const absl::Status sent = co_await connection_.Send(absl::Cord("0\r\n\r\n"), longest_pause_);
      if (!sent.ok()) co_return false;
    }
    co_return keep_alive_;
  }

  std::string method() const override { return parser_.get().method_string(); }
  std::string target() const override { return parser_.get().target(); }

  const std::string& client_address() const override { return address_; }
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
      ASSIGN_OR_CO_RETURN(const size_t parsed, Parse(input_.size()));
      if (parsed > 0 || parser_.is_done()) continue;
      if (input_.size() > kLargestHeadBytes)
        co_return absl::InvalidArgumentError("a line between the body's chunks may have 16 KiB");
      CO_RETURN_IF_ERROR(
          co_await Receive(kBodyPortionBytes, connection_.clock().Now() + kBodyPatience));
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
    longest_pause_ = head.longest_pause;
    keep_alive_ = !last_ && parser_.is_done() && parser_.keep_alive() && modern;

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
    return connection_.Send(std::move(all), longest_pause_);
  }

  Task<absl::Status> Write(absl::Cord body) override {
    return connection_.Send(Framed(std::move(body)), longest_pause_);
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

  // Returns how many bytes of the input it took.
  absl::StatusOr<size_t> Parse(size_t most) {
    if (input_.size() == 0 || most == 0) return 0;
    beast::error_code error;
    const size_t parsed = parser_.put(boost::asio::buffer(input_.data(), most), error);
    input_.consume(parsed);
    if (!error || error == beast::http::error::need_buffer ||
        error == beast::http::error::need_more)
      return parsed;
    return absl::InvalidArgumentError("the request is not well-formed HTTP: " + error.message());
  }

  Task<absl::Status> Receive(size_t read_bytes, absl::Time give_up) {
    const auto room = input_.prepare(read_bytes);
    ASSIGN_OR_CO_RETURN(
        const size_t got,
        co_await connection_.Receive(static_cast<char*>(room.data()), room.size(), give_up));
    input_.commit(got);
    co_return absl::OkStatus();
  }

  Connection& connection_;
  const std::string& address_;
  beast::flat_buffer& input_;
  Metrics& metrics_;
  beast::http::request_parser<beast::http::buffer_body> parser_;
  std::string added_fields_;
  absl::Duration longest_pause_ = kUsualPause;
  bool last_ = false;
  bool expects_continue_ = false;
  bool responded_ = false;
  bool sends_body_ = true;
  bool chunked_ = false;
  bool keep_alive_ = false;
};

struct Port {
  std::shared_ptr<const TlsServer> tls;
  Handler handler;
  ClientLimiter& client_limiter;
  Metrics& metrics;
  std::shared_ptr<ConnectionLimiter> connection_limiter;
};

Task<> ServeConnection(std::unique_ptr<Connection> connection, std::shared_ptr<const Port> port) {
  const std::unique_ptr<ConnectionLimiter::Entry> entry =
      port->connection_limiter->Add(std::bind_front(&Connection::HangUp, connection.get()));
  const absl::Status room =
      entry->accepted() ? absl::OkStatus() : port->client_limiter.RefuseConnection();
  if (port->tls != nullptr) {
    const bool secured =
        co_await connection->Secure(*port->tls, connection->clock().Now() + kHandshakePatience);
    if (!secured) co_return;
  }
  const std::string address = connection->peer_address();
  beast::flat_buffer input;
  for (bool more = true; more; input.shrink_to_fit()) {
    BeastExchange exchange(*connection, address, input, port->metrics);
    absl::Status status = co_await exchange.ReadHead();
    if (absl::IsCancelled(status)) co_return;
    status.Update(room);
    if (status.ok()) {
      entry->EndWaiting();
      status = co_await port->handler(exchange);
    } else {
      exchange.MakeLast();
    }
    if (!status.ok() && !exchange.responded()) status = co_await RespondWithError(exchange, status);
    if (!status.ok()) co_return;
    more = co_await exchange.End();
    entry->BeginWaiting();
  }
  co_await connection->Linger();
}

Task<> AcceptAll(Loop& loop, Descriptor socket, std::shared_ptr<const Port> port) {
  Connection listener(loop, std::move(socket));
  for (;;) {
    std::unique_ptr<Connection> accepted = co_await listener.Accept();
    Spawn(loop, ServeConnection(std::move(accepted), port));
  }
}

}  // namespace

void Serve(Loop& loop, rpc::Listener listener, std::shared_ptr<const TlsServer> tls,
           Handler handler, ClientLimiter& client_limiter, Metrics& metrics) {
  const auto port = std::make_shared<const Port>(
      Port{std::move(tls), std::move(handler), client_limiter, metrics,
           std::make_shared<ConnectionLimiter>(loop, client_limiter.most_connections())});
  for (Descriptor& socket : listener.sockets) Spawn(loop, AcceptAll(loop, std::move(socket), port));
}

}  // namespace ropewalk::http
