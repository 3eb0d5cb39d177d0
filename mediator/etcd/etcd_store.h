#pragma once
// The catalog's store in etcd, for the mediator that leads.

#include "mediator/catalog/key_value_store.h"
#include "mediator/etcd/election.h"

namespace ropewalk {

// Opens the store for one leadership. No write takes effect once etcd has let another lead. If it
// cannot be learnt whether one did, the leadership is ended, so that the catalog is read afresh.
// `etcd` outlives the store.
absl::StatusOr<std::unique_ptr<KeyValueStore>> OpenEtcdStore(
    Etcd& etcd, std::shared_ptr<Leadership> leadership);

}  // namespace ropewalk
