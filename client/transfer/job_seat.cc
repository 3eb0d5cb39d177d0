#include "client/transfer/job_seat.h"

#include "common/values.h"

namespace ropewalk {

JobSeat::JobSeat(DistributionAgent& agent, const wire::OpenedJob& opened,
                 RequestClass request_class, const wire::ClientJob& job,
                 std::shared_ptr<Signal> wake_owner, Listener* listener)
    : agent_(agent),
      id_(JobId{opened.job_id()}),
      request_class_(request_class),
      title_(job.title()),
      wake_owner_(std::move(wake_owner)),
      listener_(listener),
      trick_play_cost_(FromWire(opened.skim_cost())) {
  SetCharter(opened.charter());
  processor_.emplace(agent.processor(), WorkKindOf(job),
                     ByteRate::BytesPerSecond(job.bytes_per_second()));
  agent_.AddSeat(id_, *this);
}

void JobSeat::End(const absl::Status& why) {
  if (!status_.ok()) return;
  status_ = why;
  processor_.reset();
  std::exchange(listener_, nullptr)->OnEnded();
  agent_.CloseSeat(id_);
  wake_owner_->Notify();
}

void JobSeat::SetTrickPlay(bool is_on) {
  if (!processor_ || !has_deadlines()) return;
  const ByteRate rate = processor_->rate();
  processor_.emplace(agent_.processor(), is_on ? WorkKind::kTrickPlay : WorkKind::kRemuxing, rate);
}

void JobSeat::AddBytesDone(uint64_t bytes) {
  bytes_done_ += bytes;
  if (processor_) processor_->RecordBytes(bytes);
}

void JobSeat::Fail(const absl::Status& fault) { End(rpc::TitleFault(Quoted(title_), fault)); }

void JobSeat::OnLeaseRenewed() {
  layout_standing_.LeaseRenewed(agent_.loop().Now());
  plan_standing_.LeaseRenewed();
  ReportStanding();
}

void JobSeat::OnResumed(const std::string& charter) {
  SetCharter(charter);
  plan_standing_.Resumed(has_deadlines());
  OnLeaseRenewed();
}

void JobSeat::OnObjectMoved() {
  layout_standing_.ObjectMoved(agent_.loop().Now());
  ReportStanding();
}

void JobSeat::OnDisksSetAside() {
  if (listener_ != nullptr) listener_->OnDisksSetAside();
}

void JobSeat::ReportStanding() {
  if (listener_ != nullptr && (plan_standing_.is_replan_due() || layout_standing_.is_follow_due()))
    listener_->OnStandingChanged();
}

}  // namespace ropewalk
