// A request's target, and its Range and conditions. The input is those, a line each.

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "common/check.h"
#include "server/http/conditions.h"
#include "server/http/target.h"
#include "tests/fuzz/target.h"

namespace ropewalk {
namespace {

class Lines final : public http::Exchange {
 public:
  explicit Lines(const std::string& input) : lines_(absl::StrSplit(input, '\n')) {}

  std::string method() const override { return "GET"; }
  std::string target() const override { return lines_.front(); }
  const std::string& client_address() const override { return lines_.front(); }
  std::optional<std::string> field(const char* name) const override {
    size_t line = 0;
    for (const char* known : {"Range", "If-Range", "If-Match", "If-None-Match", "If-Modified-Since",
                              "If-Unmodified-Since"}) {
      if (++line < lines_.size() && absl::EqualsIgnoreCase(name, known)) return lines_[line];
    }
    return std::nullopt;
  }
  std::optional<uint64_t> body_length() const override { return 0; }
  Task<absl::StatusOr<absl::Cord>> Read() override { co_return absl::Cord(); }
  Task<absl::Status> Respond(http::ResponseHead /*head*/, absl::Cord /*body*/) override {
    co_return absl::OkStatus();
  }
  Task<absl::Status> Write(absl::Cord /*body*/) override { co_return absl::OkStatus(); }
  bool responded() const override { return false; }
  void AddField(std::string /*name*/, std::string /*value*/) override {}

 private:
  std::vector<std::string> lines_;
};

}  // namespace

void Fuzz(const std::string& input) {
  const Lines request(input);
  http::ParseTarget(request.target()).IgnoreError();
  for (const uint64_t size : {uint64_t{0}, uint64_t{1000}, uint64_t{1} << 50}) {
    v1::Title title;
    title.set_etag("e");
    title.set_size_bytes(size);
    const int failed = http::FailedCondition(request, &title).value_or(304);
    ROPEWALK_CHECK(failed == 304 || failed == 412);
    const http::RangeSelection range = http::SelectRange(request, title);
    ROPEWALK_CHECK(range.offset <= size && range.length <= size - range.offset);
    ROPEWALK_CHECK(range.code != 206 || range.length > 0);
  }
}

}  // namespace ropewalk
