// The RPCs of ropewalk.internal.v1. A test holds this list to the services in proto/.
#pragma once

#include "common/rpc/channel.h"
#include "common/rpc/wire.h"
#include "ropewalk/internal/v1/agent.pb.h"
#include "ropewalk/internal/v1/mediator.pb.h"
#include "ropewalk/internal/v1/recorder.pb.h"

namespace ropewalk::rpc {

namespace agent {
inline constexpr Method<wire::StrandRequest, wire::StrandResponse> kRead{
    "/ropewalk.internal.v1.StorageAgent/Read"};
inline constexpr Method<wire::StrandRequest, wire::StrandResponse> kWrite{
    "/ropewalk.internal.v1.StorageAgent/Write"};
inline constexpr Method<wire::StrandRequest, wire::StrandResponse> kAppend{
    "/ropewalk.internal.v1.StorageAgent/Append"};
inline constexpr Method<wire::ObjectOnDisk, wire::BlockList> kEndAppends{
    "/ropewalk.internal.v1.StorageAgent/EndAppends"};
inline constexpr Method<wire::SyncRequest, wire::SyncResponse> kSync{
    "/ropewalk.internal.v1.StorageAgent/Sync"};
inline constexpr Method<wire::WithdrawRequest, wire::WithdrawResponse> kWithdraw{
    "/ropewalk.internal.v1.StorageAgent/Withdraw"};
inline constexpr Method<wire::ObjectOnDisk, wire::BlockList> kBeginMending{
    "/ropewalk.internal.v1.StorageAgent/BeginMending"};
inline constexpr Method<wire::WriteLabelsRequest, wire::SyncResponse> kWriteLabels{
    "/ropewalk.internal.v1.StorageAgent/WriteLabels"};
inline constexpr Method<wire::ListObjectsRequest, wire::DiskInventory> kListObjects{
    "/ropewalk.internal.v1.StorageAgent/ListObjects"};
}  // namespace agent

namespace recorder {
inline constexpr Method<wire::WatchRequest, wire::WatchResponse> kWatch{
    "/ropewalk.internal.v1.Recorder/Watch"};
}  // namespace recorder

namespace mediator {
inline constexpr Method<wire::HeartbeatRequest, wire::HeartbeatResponse> kHeartbeat{
    "/ropewalk.internal.v1.Mediator/Heartbeat"};
inline constexpr Method<wire::OpenReadRequest, wire::OpenedJob> kOpenRead{
    "/ropewalk.internal.v1.Mediator/OpenRead"};
inline constexpr Method<wire::OpenWriteRequest, wire::OpenedJob> kOpenWrite{
    "/ropewalk.internal.v1.Mediator/OpenWrite"};
inline constexpr Method<wire::ReplanRequest, v1::TransferPlan> kReplan{
    "/ropewalk.internal.v1.Mediator/Replan"};
inline constexpr Method<wire::SealRequest, wire::Done> kSeal{"/ropewalk.internal.v1.Mediator/Seal"};
inline constexpr Method<wire::RenewRequest, wire::RenewResponse> kRenew{
    "/ropewalk.internal.v1.Mediator/Renew"};
inline constexpr Method<wire::CloseRequest, wire::Done> kClose{
    "/ropewalk.internal.v1.Mediator/Close"};
inline constexpr Method<wire::PublishRequest, wire::FoundTitle> kPublish{
    "/ropewalk.internal.v1.Mediator/Publish"};
inline constexpr Method<v1::DescribeRequest, wire::FoundTitle> kFind{
    "/ropewalk.internal.v1.Mediator/Find"};
inline constexpr Method<v1::ListRequest, v1::ListResponse> kList{
    "/ropewalk.internal.v1.Mediator/List"};
inline constexpr Method<v1::RenameRequest, v1::Title> kRename{
    "/ropewalk.internal.v1.Mediator/Rename"};
inline constexpr Method<v1::RemoveRequest, v1::RemoveResponse> kRemove{
    "/ropewalk.internal.v1.Mediator/Remove"};
inline constexpr Method<v1::StatusRequest, v1::StatusResponse> kStatus{
    "/ropewalk.internal.v1.Mediator/Status"};
inline constexpr Method<v1::ListJobsRequest, v1::ListJobsResponse> kListJobs{
    "/ropewalk.internal.v1.Mediator/ListJobs"};
inline constexpr Method<wire::CancelRequest, v1::CancelJobResponse> kCancelJob{
    "/ropewalk.internal.v1.Mediator/CancelJob"};
inline constexpr Method<v1::ChangeDiskRequest, v1::DiskStatus> kChangeDisk{
    "/ropewalk.internal.v1.Mediator/ChangeDisk"};
inline constexpr Method<wire::FollowRequest, wire::FollowResponse> kFollow{
    "/ropewalk.internal.v1.Mediator/Follow"};
inline constexpr Method<wire::OpenRecordingRequest, wire::OpenedJob> kOpenRecording{
    "/ropewalk.internal.v1.Mediator/OpenRecording"};
inline constexpr Method<wire::RecordingReport, wire::Done> kReportRecording{
    "/ropewalk.internal.v1.Mediator/ReportRecording"};
inline constexpr Method<wire::Done, wire::Duty> kNextDuty{
    "/ropewalk.internal.v1.Mediator/NextDuty"};
inline constexpr Method<wire::BookingRequest, v1::Booking> kBook{
    "/ropewalk.internal.v1.Mediator/Book"};
inline constexpr Method<wire::RepairRequest, wire::RepairResponse> kRepair{
    "/ropewalk.internal.v1.Mediator/Repair"};
inline constexpr Method<wire::ResumeRequest, wire::ResumeResponse> kResume{
    "/ropewalk.internal.v1.Mediator/Resume"};
inline constexpr Method<wire::Done, wire::Keys> kFetchKeys{
    "/ropewalk.internal.v1.Mediator/FetchKeys"};
inline constexpr Method<wire::Done, v1::Identity> kLocate{"/ropewalk.internal.v1.Mediator/Locate"};
inline constexpr Method<v1::LoadRequest, v1::LoadResponse> kLoad{
    "/ropewalk.internal.v1.Mediator/Load"};
inline constexpr Method<v1::CreateTokenRequest, v1::Token> kCreateToken{
    "/ropewalk.internal.v1.Mediator/CreateToken"};
inline constexpr Method<v1::ListTokensRequest, v1::ListTokensResponse> kListTokens{
    "/ropewalk.internal.v1.Mediator/ListTokens"};
inline constexpr Method<v1::RevokeTokenRequest, v1::Token> kRevokeToken{
    "/ropewalk.internal.v1.Mediator/RevokeToken"};
}  // namespace mediator

}  // namespace ropewalk::rpc
