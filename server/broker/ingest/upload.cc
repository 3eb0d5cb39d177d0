#include "server/broker/ingest/upload.h"

#include <optional>

#include "common/values.h"
#include "server/media/index/sniff.h"

namespace ropewalk {

Task<absl::StatusOr<Upload>> UploadOpener::Open(v1::PutHeader header, uint64_t token) {
  CO_RETURN_IF_ERROR(CheckTitleName(header.name()));
  ASSIGN_OR_CO_RETURN(const ByteRate rate, RateFromWire(header.bits_per_second()));
  std::optional<uint64_t> size;
  if (header.has_size_bytes()) size = header.size_bytes();
  wire::OpenWriteRequest request = ObjectWrite(header.name(), size, rate);
  request.mutable_job()->set_token_id(token);
  request.set_name_must_be_free(!header.overwrite());
  ASSIGN_OR_CO_RETURN(auto writer, co_await JobWriter::Open(agent_, std::move(request)));
  co_return Upload(indexer_, std::move(header), std::move(writer));
}

Task<absl::Status> Upload::Append(absl::Cord bytes) {
  if (head_.size() < kSniffBytes)
    head_ += std::string(bytes.Subcord(0, kSniffBytes - head_.size()));
  return writer_->Append(std::move(bytes));
}

Task<absl::StatusOr<v1::Title>> Upload::Finish(std::string if_etag) {
  CO_RETURN_IF_ERROR(co_await writer_->Seal());
  wire::PublishRequest request;
  request.set_name(header_.name());
  request.set_overwrite(header_.overwrite());
  request.set_if_etag(std::move(if_etag));
  request.set_object_id(Raw(writer_->layout().id));
  const std::shared_ptr<Seat> upload = seat();
  co_return co_await indexer_->IndexAndPublish(std::move(request), writer_->appended_bytes(),
                                               std::move(head_), upload.get());
}

}  // namespace ropewalk
