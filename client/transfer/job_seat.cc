#include "client/transfer/job_seat.h"

#include "common/values.h"

namespace ropewalk {

JobSeat::JobSeat(DistributionAgent& agent, const wire::OpenedJob& opened,
                 RequestClass request_class, std::string title, std::shared_ptr<Signal> wake_owner,
                 Listener* listener)
    : agent_(agent),
      id_(JobId{opened.job_id()}),
      request_class_(request_class),
      title_(std::move(title)),
      wake_owner_(std::move(wake_owner)),
      listener_(listener),
      trick_play_cost_(FromWire(opened.skim_cost())) {
  SetCharter(opened.charter());
  agent_.AddSeat(id_, *this);
}

void JobSeat::End(const absl::Status& why) {
  if (!status_.ok()) return;
  status_ = why;
  std::exchange(listener_, nullptr)->OnEnded();
  agent_.CloseSeat(id_);
  wake_owner_->Notify();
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
