// The RPCs of ropewalk.v1. A test holds this list to the services in proto/.
#pragma once

#include "common/rpc/channel.h"
#include "ropewalk/v1/access.pb.h"
#include "ropewalk/v1/editing.pb.h"
#include "ropewalk/v1/operations.pb.h"
#include "ropewalk/v1/playback.pb.h"
#include "ropewalk/v1/recording.pb.h"
#include "ropewalk/v1/titles.pb.h"

namespace ropewalk::rpc {

namespace titles {
inline constexpr Method<v1::PutRequest, v1::Title> kPut{"/ropewalk.v1.Titles/Put"};
inline constexpr Method<v1::GetRequest, v1::GetResponse> kGet{"/ropewalk.v1.Titles/Get"};
inline constexpr Method<v1::DescribeRequest, v1::Title> kDescribe{"/ropewalk.v1.Titles/Describe"};
inline constexpr Method<v1::ListRequest, v1::ListResponse> kList{"/ropewalk.v1.Titles/List"};
inline constexpr Method<v1::RenameRequest, v1::Title> kRename{"/ropewalk.v1.Titles/Rename"};
inline constexpr Method<v1::RemoveRequest, v1::RemoveResponse> kRemove{
    "/ropewalk.v1.Titles/Remove"};
inline constexpr Method<v1::ReindexRequest, v1::Title> kReindex{"/ropewalk.v1.Titles/Reindex"};
}  // namespace titles

namespace playback {
inline constexpr Method<v1::PlayRequest, v1::PlayResponse> kPlay{"/ropewalk.v1.Playback/Play"};
inline constexpr Method<v1::ExportRequest, v1::ExportResponse> kExport{
    "/ropewalk.v1.Playback/Export"};
inline constexpr Method<v1::Open, v1::PlanResponse> kPlan{"/ropewalk.v1.Playback/Plan"};
}  // namespace playback

namespace recording {
inline constexpr Method<v1::RecordRequest, v1::RecordResponse> kRecord{
    "/ropewalk.v1.Recording/Record"};
inline constexpr Method<v1::BookRequest, v1::Booking> kBook{"/ropewalk.v1.Recording/Book"};
}  // namespace recording

namespace editing {
inline constexpr Method<v1::EditRequest, v1::EditResponse> kEdit{"/ropewalk.v1.Editing/Edit"};
inline constexpr Method<v1::ReadListRequest, v1::EditList> kReadList{
    "/ropewalk.v1.Editing/ReadList"};
}  // namespace editing

namespace operations {
inline constexpr Method<v1::StatusRequest, v1::StatusResponse> kStatus{
    "/ropewalk.v1.Operations/Status"};
inline constexpr Method<v1::ListJobsRequest, v1::ListJobsResponse> kListJobs{
    "/ropewalk.v1.Operations/ListJobs"};
inline constexpr Method<v1::CancelJobRequest, v1::CancelJobResponse> kCancelJob{
    "/ropewalk.v1.Operations/CancelJob"};
inline constexpr Method<v1::ChangeDiskRequest, v1::DiskStatus> kChangeDisk{
    "/ropewalk.v1.Operations/ChangeDisk"};
inline constexpr Method<v1::LoadRequest, v1::LoadResponse> kLoad{"/ropewalk.v1.Operations/Load"};
}  // namespace operations

namespace access {
inline constexpr Method<v1::WhoAmIRequest, v1::Identity> kWhoAmI{"/ropewalk.v1.Access/WhoAmI"};
inline constexpr Method<v1::SignUrlRequest, v1::SignedUrls> kSignUrl{"/ropewalk.v1.Access/SignUrl"};
inline constexpr Method<v1::CreateTokenRequest, v1::Token> kCreateToken{
    "/ropewalk.v1.Access/CreateToken"};
inline constexpr Method<v1::ListTokensRequest, v1::ListTokensResponse> kListTokens{
    "/ropewalk.v1.Access/ListTokens"};
inline constexpr Method<v1::RevokeTokenRequest, v1::Token> kRevokeToken{
    "/ropewalk.v1.Access/RevokeToken"};
}  // namespace access

}  // namespace ropewalk::rpc
