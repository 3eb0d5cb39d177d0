#pragma once
// Moving a single machine's catalog into etcd.

#include "mediator/etcd/etcd.h"

namespace ropewalk {

struct MovedCatalog {
  size_t titles = 0;
  std::string kept_path;  // The file's new name, under which no mediator will open it.
};

// Copies the catalog file at `path` into etcd, all or nothing, and renames the file. No mediator
// may be running on either. A catalog in etcd that knows a disk is replaced only with `replace`.
absl::StatusOr<MovedCatalog> MoveCatalogToEtcd(const std::string& path, EtcdOptions options,
                                               bool replace);

}  // namespace ropewalk
