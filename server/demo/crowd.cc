#include "server/demo/crowd.h"

#include <cstdint>

#include "client/transfer/job_reader.h"
#include "client/transfer/job_writer.h"

namespace ropewalk::demo {

void Crowd::AddViewers(int count) {
  waiting_ += count;
  if (!std::exchange(letting_in_, true)) Spawn(agent_.loop(), LetIn());
}

void Crowd::SendViewersAway(int count) {
  waiting_ = 0;
  for (; count > 0 && !viewers_.empty(); --count, viewers_.pop_back())
    viewers_.back()->End(absl::CancelledError("the viewer left"));
}

void Crowd::SetEditors(int count) {
  editors_wanted_ = count;
  for (int number = 0; number < count; ++number) {
    if (editors_.insert(number).second) Spawn(agent_.loop(), Edit(number));
  }
}

Task<> Crowd::LetIn() {
  for (; waiting_ > 0; co_await Sleep(absl::Milliseconds(400))) {
    --waiting_;
    Spawn(agent_.loop(), Watch(titles_[RandomId() % titles_.size()]));
  }
  letting_in_ = false;
}

Task<> Crowd::Watch(std::string title) {
  v1::Open open;
  open.set_name(std::move(title));
  auto stream = co_await streams_.Open(open, /*token=*/0);
  // Like a player, it heeds a short Retry-After: others may only be filling their buffers.
  for (int tries = 0; tries < 3 && IsNotAdmitted(stream.status()); ++tries) {
    const v1::Refusal refusal = RefusalOf(stream.status());
    if (!refusal.has_earliest_start_seconds() || refusal.earliest_start_seconds() > 6) break;
    co_await Sleep(absl::Seconds(refusal.earliest_start_seconds()));
    stream = co_await streams_.Open(open, /*token=*/0);
  }
  refused_ += IsNotAdmitted(stream.status()) ? 1 : 0;
  if (!stream.ok()) co_return;
  const std::shared_ptr<Seat> seat = (*stream)->seat();
  viewers_.push_back(seat);
  for (;;) {
    const auto chunk = co_await (*stream)->Next();
    absl::Status status = chunk.status();
    if (status.ok() && !chunk->has_value()) status = co_await (*stream)->Seek(absl::ZeroDuration());
    if (!status.ok()) break;
  }
  std::erase(viewers_, seat);
}

Task<> Crowd::Edit(int number) {
  while (number < editors_wanted_) {
    const absl::Status copied = co_await Copy(titles_[RandomId() % titles_.size()], number);
    if (!copied.ok()) co_await Sleep(absl::Seconds(1));
  }
  editors_.erase(number);
}

// The copy is never published, so its space comes back.
Task<absl::Status> Crowd::Copy(std::string title, int number) {
  ASSIGN_OR_CO_RETURN(const wire::FoundTitle found, co_await finder_.Find(title));
  const uint64_t size = found.title().size_bytes();
  ASSIGN_OR_CO_RETURN(
      const auto reader,
      co_await JobReader::Open(
          agent_, RangeRead(title, ObjectId{found.record().object_id()}, 0, size, ByteRate())));
  ASSIGN_OR_CO_RETURN(
      const auto writer,
      co_await JobWriter::Open(agent_, ObjectWrite("Copy of " + title, size, ByteRate())));
  while (!reader->finished()) {
    if (number >= editors_wanted_) co_return absl::OkStatus();
    ASSIGN_OR_CO_RETURN(absl::Cord bytes, co_await reader->Read(kBlockBytes));
    CO_RETURN_IF_ERROR(co_await writer->Append(std::move(bytes)));
  }
  co_return co_await writer->Seal();
}

}  // namespace ropewalk::demo
