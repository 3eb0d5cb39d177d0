#pragma once
// Moving a single machine's catalog into etcd.

#include "mediator/etcd/etcd.h"

namespace ropewalk {

struct MovedCatalog {
  size_t titles = 0;
  std::string kept_path;  // Where the file is now, so that no mediator takes it for current.
};

// All or nothing. No mediator may be running on either. A catalog in etcd that knows a disk is
// replaced only with `replace`.
absl::StatusOr<MovedCatalog> MoveCatalogToEtcd(const std::string& path, EtcdOptions options,
                                               bool replace);

}  // namespace ropewalk
