#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>

#include "server/http/exchange.h"

namespace ropewalk::http {

// A request without a socket, which keeps its response for the test to look at.
class FakeExchange final : public Exchange {
 public:
  using Fields = std::map<std::string, std::string>;

  FakeExchange(std::string method, std::string target, Fields fields = {})
      : method_(std::move(method)), target_(std::move(target)), fields_(std::move(fields)) {}

  std::string method() const override { return method_; }
  std::string target() const override { return target_; }
  const std::string& client_address() const override { return address_; }
  std::optional<std::string> field(const char* name) const override {
    const auto found = fields_.find(name);
    return found == fields_.end() ? std::nullopt : std::optional(found->second);
  }
  std::optional<uint64_t> body_length() const override { return 0; }
  Task<absl::StatusOr<absl::Cord>> Read() override { co_return absl::Cord(); }

  Task<absl::Status> Respond(ResponseHead head, absl::Cord first) override {
    code = head.code;
    length = head.length;
    longest_pause = head.longest_pause;
    response_fields.insert(head.fields.begin(), head.fields.end());
    return Write(std::move(first));
  }
  Task<absl::Status> Write(absl::Cord more) override {
    body += std::string(more);
    co_return absl::OkStatus();
  }
  bool responded() const override { return code != 0; }
  void AddField(std::string name, std::string value) override { response_fields[name] = value; }

  int code = 0;
  std::optional<uint64_t> length;
  Fields response_fields;
  std::string body;
  absl::Duration longest_pause;

 private:
  std::string method_;
  std::string target_;
  Fields fields_;
  std::string address_ = "127.0.0.1";
};

}  // namespace ropewalk::http
