// ropewalk.v1.Editing.
#include <functional>
#include <memory>
#include <utility>

#include "common/rpc/public_methods.h"
#include "server/broker/editing/editor.h"
#include "server/broker/editing/list_reader.h"
#include "server/grpc/services.h"

namespace ropewalk {
namespace {

Task<absl::Status> ServeEdit(Editor& editor, SharedCall call) {
  v1::EditRequest request;
  CO_RETURN_IF_ERROR(co_await call->ReadRequest(request));
  const EditObserver observer{
      .on_job = [call](const std::shared_ptr<Seat>& seat) { call->EndWithClient(seat); },
      .on_progress = [call](const v1::EditResponse& progress) { return call->Write(progress); }};
  co_return co_await editor.Edit(std::move(request), call->caller().token_id, observer);
}

}  // namespace

void AddEditingService(ServiceRouter& router, Editor& editor, ListReader& lists) {
  router.AddJob(rpc::editing::kEdit.path, std::bind_front(ServeEdit, std::ref(editor)));
  router.AddUnary(rpc::editing::kReadList,
                  [&lists](const rpc::Caller& /*caller*/, v1::ReadListRequest request) {
                    return lists.Read(std::move(request));
                  });
}

}  // namespace ropewalk
