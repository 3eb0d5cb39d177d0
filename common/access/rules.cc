#include "common/access/rules.h"

#include "absl/container/flat_hash_map.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "common/rpc/internal_methods.h"
#include "common/rpc/public_methods.h"

namespace ropewalk {
namespace rpc {
namespace {

absl::flat_hash_map<absl::string_view, AccessLevel> MakeRules() {
  absl::flat_hash_map<absl::string_view, AccessLevel> rules;
  const auto allow = [&](AccessLevel least, std::initializer_list<const char*> paths) {
    for (const char* path : paths) rules.emplace(path, least);
  };
  using enum AccessLevel;
  allow(kViewer, {titles::kGet.path, titles::kDescribe.path, titles::kList.path,
                  playback::kPlay.path, playback::kExport.path, playback::kPlan.path,
                  access::kWhoAmI.path, access::kSignUrl.path});
  allow(kEditor,
        {titles::kPut.path, titles::kRename.path, titles::kRemove.path, titles::kReindex.path,
         recording::kRecord.path, recording::kBook.path, editing::kEdit.path,
         editing::kReadList.path, operations::kListJobs.path, operations::kCancelJob.path});
  allow(kOperator,
        {operations::kStatus.path, operations::kLoad.path, operations::kChangeDisk.path,
         access::kCreateToken.path, access::kListTokens.path, access::kRevokeToken.path});

  // For native clients. The mediator keeps each to its own jobs, and an agent wants a ticket too.
  allow(kViewer, {mediator::kFind.path, mediator::kOpenRead.path, mediator::kReplan.path,
                  mediator::kFollow.path, mediator::kRenew.path, mediator::kResume.path,
                  mediator::kClose.path, agent::kRead.path, agent::kWithdraw.path});
  allow(kEditor, {mediator::kOpenWrite.path, mediator::kSeal.path, mediator::kPublish.path,
                  agent::kWrite.path, agent::kSync.path});

  allow(kPeer, {mediator::kHeartbeat.path,  mediator::kOpenRecording.path,
                mediator::kRepair.path,     mediator::kReportRecording.path,
                mediator::kNextDuty.path,   mediator::kFetchKeys.path,
                mediator::kLocate.path,     mediator::kCreateToken.path,
                mediator::kListTokens.path, mediator::kRevokeToken.path,
                mediator::kLoad.path,       mediator::kBook.path,
                mediator::kList.path,       mediator::kRename.path,
                mediator::kRemove.path,     mediator::kStatus.path,
                mediator::kListJobs.path,   mediator::kCancelJob.path,
                mediator::kChangeDisk.path, agent::kAppend.path,
                agent::kEndAppends.path,    agent::kBeginMending.path,
                agent::kWriteLabels.path,   agent::kListObjects.path,
                recorder::kWatch.path});
  return rules;
}

}  // namespace
}  // namespace rpc

std::optional<rpc::AccessLevel> RequiredAccessLevel(absl::string_view path) {
  static const auto& rules = *new auto(rpc::MakeRules());
  const auto rule = rules.find(path);
  return rule == rules.end() ? std::nullopt : std::optional(rule->second);
}

absl::Status CheckAccessLevel(const rpc::Caller& caller, rpc::AccessLevel least) {
  constexpr const char* kNames[] = {"nothing", "a viewer's token", "an editor's token",
                                    "an operator's token", "a certificate of the cluster"};
  if (caller.access_level >= least) return absl::OkStatus();
  const std::string needs = absl::StrCat("this needs ", kNames[static_cast<int>(least)]);
  if (caller.access_level == rpc::AccessLevel::kAnyone) return absl::UnauthenticatedError(needs);
  return absl::PermissionDeniedError(
      absl::StrCat(needs, ", not ", kNames[static_cast<int>(caller.access_level)]));
}

absl::StatusOr<rpc::Caller> IdentifyCaller(const Keyring* keyring, bool certified,
                                           absl::string_view authorization) {
  constexpr absl::string_view kScheme = "Bearer ";
  rpc::Caller caller{keyring == nullptr || certified ? rpc::AccessLevel::kPeer
                                                     : rpc::AccessLevel::kAnyone};
  if (keyring != nullptr && !authorization.empty()) {
    if (!absl::StartsWithIgnoreCase(authorization, kScheme))
      return absl::UnauthenticatedError("a token is sent as \"Authorization: Bearer TOKEN\"");
    ASSIGN_OR_RETURN(caller, keyring->CheckToken(authorization.substr(kScheme.size())));
  }
  caller.remote = true;
  caller.checked = keyring != nullptr;
  return caller;
}

absl::Status CheckMayCall(const rpc::Caller& caller, absl::string_view path) {
  const std::optional<rpc::AccessLevel> least = RequiredAccessLevel(path);
  return least ? CheckAccessLevel(caller, *least)
               : absl::PermissionDeniedError("no rule says who may call this");
}

}  // namespace ropewalk
