#include "storage_agent/service/agent_authorizer.h"

#include "common/access/signing.h"
#include "common/block_geometry.h"
#include "common/check.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

class Tickets : public testing::Test {
 protected:
  Tickets() {
    keys.set_secret(NewSecret());
    keyring.Update(keys);
    ticket.set_job_id(7);
    ticket.set_object_id(8);
    ticket.set_request_class(v1::R_DL);
    ticket.set_bytes_per_second(kMiB);
    ticket.set_burst_bytes(2 * kMiB);
    ticket.set_term(3);
    ticket.set_serial(5);
  }

  wire::StrandRequest Covered() const {
    wire::StrandRequest request;
    request.set_job_id(7);
    request.set_object_id(8);
    request.set_request_class(v1::R_DL);
    request.set_length(kMiB);
    request.set_ticket(Sign(keys.secret(), ticket));
    return request;
  }

  absl::StatusOr<v1::RequestClass> ServedAs(wire::StrandRequest request) {
    RETURN_IF_ERROR(authorizer.Authorize(
        {.access_level = rpc::AccessLevel::kViewer, .checked = true}, request, 0));
    return request.request_class();
  }

  ModelledClock clock;
  Keyring keyring{clock};
  AgentAuthorizer authorizer{clock, keyring};
  wire::Keys keys;
  wire::Ticket ticket;
};

TEST_F(Tickets, CoverOneObjectJobAndClass) {
  EXPECT_EQ(Must(ServedAs(Covered())), v1::R_DL);
  const std::function<void(wire::StrandRequest&)> changes[] = {
      [](auto& request) { request.set_object_id(9); },
      [](auto& request) { request.set_job_id(9); },
      [](auto& request) { request.set_request_class(v1::R_DN); },
      [](auto& request) { request.set_request_class(v1::W_NN); },
      [](auto& request) { request.set_replace(true); },
  };
  for (const auto& change : changes) {
    wire::StrandRequest request = Covered();
    change(request);
    EXPECT_TRUE(absl::IsPermissionDenied(ServedAs(request).status()));
  }
}

TEST_F(Tickets, AreVoidIfAnyBitIsChanged) {
  for (size_t bit = 0; bit < 8 * Covered().ticket().size(); ++bit) {
    wire::StrandRequest request = Covered();
    char& byte = request.mutable_ticket()->at(bit / 8);
    byte = static_cast<char>(byte ^ 1 << bit % 8);
    EXPECT_TRUE(absl::IsUnauthenticated(ServedAs(request).status()));
  }
}

TEST_F(Tickets, WhatIsOverTheRateGoesInSpareTime) {
  EXPECT_EQ(Must(ServedAs(Covered())), v1::R_DL);
  EXPECT_EQ(Must(ServedAs(Covered())), v1::R_DL);
  EXPECT_EQ(Must(ServedAs(Covered())), v1::R_NN);
  clock.Advance(absl::Seconds(1));
  EXPECT_EQ(Must(ServedAs(Covered())), v1::R_DL);
  EXPECT_EQ(Must(ServedAs(Covered())), v1::R_NN);
}

TEST_F(Tickets, OutliveASilentMediatorButNotTheirJob) {
  keys.set_term(3);
  keys.set_serial(4);
  keyring.Update(keys);
  clock.Advance(absl::Hours(100));
  EXPECT_OK(ServedAs(Covered()).status());
  keys.set_term(4);
  keys.add_open_jobs(7);
  keyring.Update(keys);
  EXPECT_OK(ServedAs(Covered()).status());
  keys.clear_open_jobs();
  keyring.Update(keys);
  EXPECT_TRUE(absl::IsUnauthenticated(ServedAs(Covered()).status()));
}

TEST_F(Tickets, NoOrderIsTakenFromAMediatorThatHasBeenSucceeded) {
  EXPECT_OK(authorizer.CheckTerm(4));
  EXPECT_OK(authorizer.CheckTerm(6));
  EXPECT_TRUE(absl::IsFailedPrecondition(authorizer.CheckTerm(4)));
  EXPECT_OK(authorizer.CheckTerm(6));
}

}  // namespace
}  // namespace ropewalk
