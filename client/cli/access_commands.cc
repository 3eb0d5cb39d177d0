// The `url` and `token` commands.

#include "absl/strings/ascii.h"
#include "client/cli/commands.h"
#include "client/cli/json.h"
#include "client/cli/printing.h"
#include "common/rpc/grpc_channel.h"
#include "common/rpc/public_methods.h"
#include "common/values.h"

namespace ropewalk::cli {
namespace {

double ValidSeconds(const Arguments& arguments) {
  return arguments.duration.empty() ? 0
                                    : absl::ToDoubleSeconds(ParseTime(arguments.duration)->whole);
}

}  // namespace

absl::Status SignUrl(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::SignUrlRequest request;
  request.set_name(arguments.name);
  request.set_valid_seconds(ValidSeconds(arguments));
  ASSIGN_OR_RETURN(const v1::SignedUrls urls,
                   rpc::CallAndWait(server, rpc::access::kSignUrl, request));
  PrintLine(arguments.json                 ? ToJson(urls)
            : arguments.format == "stream" ? urls.stream()
            : arguments.format == "titles" ? urls.bytes()
                                           : urls.hls());
  return absl::OkStatus();
}

absl::Status CreateToken(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::CreateTokenRequest request;
  request.set_name(arguments.name);
  v1::Right right{};
  v1::Right_Parse(absl::AsciiStrToUpper(arguments.right), &right);
  request.set_right(right);
  if (!arguments.rate.empty())
    request.set_bits_per_second(ParseRate(arguments.rate)->bits_per_second());
  request.set_valid_seconds(ValidSeconds(arguments));
  ASSIGN_OR_RETURN(const v1::Token token,
                   rpc::CallAndWait(server, rpc::access::kCreateToken, request));
  PrintLine(arguments.json ? ToJson(token) : token.secret());
  return absl::OkStatus();
}

absl::Status ListTokens(rpc::GrpcChannel& server, const Arguments& arguments) {
  ASSIGN_OR_RETURN(const v1::ListTokensResponse listed,
                   rpc::CallAndWait(server, rpc::access::kListTokens, {}));
  std::vector<std::string> json;
  std::vector<std::vector<std::string>> rows = {{"RIGHT", "MAY RESERVE", "EXPIRES", "NAME"}};
  for (const v1::Token& token : listed.tokens()) {
    json.push_back(ToJson(token));
    rows.push_back(
        {absl::AsciiStrToLower(v1::Right_Name(token.right())),
         token.bits_per_second() == 0
             ? "any rate"
             : FormatRate(ByteRate::BitsPerSecond(token.bits_per_second())),
         token.has_expires_unix_seconds() ? FormatMoment(token.expires_unix_seconds()) : "never",
         token.name()});
  }
  arguments.json ? PrintJsonList(json) : PrintTable(rows);
  return absl::OkStatus();
}

absl::Status RevokeToken(rpc::GrpcChannel& server, const Arguments& arguments) {
  RETURN_IF_ERROR(CheckTitleName(arguments.name));
  v1::RevokeTokenRequest request;
  request.set_name(arguments.name);
  ASSIGN_OR_RETURN(const v1::Token token,
                   rpc::CallAndWait(server, rpc::access::kRevokeToken, request));
  if (arguments.json) PrintLine(ToJson(token));
  return absl::OkStatus();
}

}  // namespace ropewalk::cli
