#include "server/daemon/key_fetcher.h"

#include "common/rpc/internal_methods.h"

namespace ropewalk {

KeyFetcher::KeyFetcher(rpc::Channel& mediator, Keyring& keyring)
    : thread_([this, &mediator, &keyring] {
        do {
          const auto keys =
              rpc::CallAndWait(mediator, rpc::mediator::kFetchKeys, {}, absl::Seconds(1));
          if (keys.ok()) keyring.Update(*keys);
        } while (
            !stop_.WaitForNotificationWithTimeout(absl::Milliseconds(keyring.ready() ? 400 : 50)));
      }) {}

KeyFetcher::~KeyFetcher() {
  stop_.Notify();
  thread_.join();
}

}  // namespace ropewalk
