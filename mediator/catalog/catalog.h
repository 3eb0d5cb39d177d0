// Titles and objects, in a KeyValueStore. Every object that may have blocks on a disk is recorded:
// as part of one title or more, or as "loose" while it is being written or deleted. One transaction
// moves it between the two, so a crash can neither lose a title nor leak its space. Thread-safe;
// calls may block on the store.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "absl/synchronization/mutex.h"
#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "mediator/catalog/job_ids.h"
#include "mediator/catalog/key_value_store.h"
#include "mediator/catalog/object_table.h"
#include "mediator/catalog/record_table.h"
#include "mediator/catalog/title_index.h"
#include "ropewalk/internal/v1/agent.pb.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

class Catalog {
 public:
  // The objects that a change has made loose. The caller has them deleted from the disks.
  using Loosened = std::vector<CatalogObject>;

  // Reads the catalog in `store`, migrating an older format, and begins a new term. An empty store
  // becomes a new cluster. The caller must be the store's only writer from then on.
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(std::unique_ptr<KeyValueStore> store);

  ClusterId cluster() const { return cluster_; }
  // A number that is higher each time that the catalog is opened, wherever it has been kept
  // meanwhile. Agents use it to refuse the orders of an earlier mediator.
  uint64_t term() const { return term_; }
  // The key that tokens, tickets and charters are signed with.
  const std::string& secret() const { return secret_; }

  // The other things that the store holds. Each lives as long as the catalog.
  JobIds& job_ids() { return job_ids_; }
  RecordTable<wire::DiskRecord>& disk_records() { return disk_records_; }
  RecordTable<wire::BookingRecord>& booking_records() { return booking_records_; }
  RecordTable<wire::TokenRecord>& token_records() { return token_records_; }
  RecordTable<wire::MemberRecord>& consumer_records() { return consumer_records_; }

  // Returns the title, or fails with NOT_FOUND.
  absl::StatusOr<wire::TitleRecord> FindTitle(const std::string& name);
  // Fails with ALREADY_EXISTS if a title has the name, and with INVALID_ARGUMENT if the name is not
  // allowed.
  absl::Status CheckNameIsFree(const std::string& name);
  // Returns, by name, at most `limit` titles that begin with `prefix` and sort after `after`.
  absl::StatusOr<std::vector<wire::TitleRecord>> ListTitles(const std::string& prefix,
                                                            const std::string& after, size_t limit);
  // Returns the titles that are recordings, by name.
  std::map<std::string, RecordingSummary> ListRecordings();
  // Returns the names of the edits that point into the object.
  std::set<std::string> EditsUsing(ObjectId id);

  // Stores `title`. Each of its objects is its own already, or is loose and has its final layout in
  // `fresh`; an edit's parts may be any title's. A title of the same name is replaced only with
  // `overwrite`, and only if it has `if_etag`, where that is given.
  absl::StatusOr<Loosened> Publish(const wire::TitleRecord& title,
                                   const std::vector<ObjectLayout>& fresh, bool overwrite,
                                   const std::string& if_etag = "");
  // Renames a title. One that has the new name is replaced only with `overwrite`.
  absl::StatusOr<Loosened> Rename(const std::string& name, const std::string& new_name,
                                  bool overwrite);
  // Removes a title, provided that it has `if_etag` or that is empty. Objects that an edit still
  // uses pass to the edit.
  absl::StatusOr<Loosened> Remove(const std::string& name, const std::string& if_etag);

  // Returns the layout of an object that is part of a title. Fails with NOT_FOUND for a loose or
  // unknown one. Never touches the store.
  absl::StatusOr<ObjectLayout> FindObject(ObjectId id) const;
  // Every object, the loose ones included.
  const ObjectTable& objects() const { return objects_; }
  // Applies `edit` to an object that is part of a title, commits it, and returns the result. `edit`
  // must not call the catalog.
  absl::StatusOr<CatalogObject> EditObject(ObjectId id,
                                           const std::function<void(CatalogObject&)>& edit);
  // Applies `edit` to a recording's object and its title, and commits both. If the title has been
  // removed and only an edit keeps the object, the changes to the title are dropped.
  absl::Status EditRecording(ObjectId id,
                             const std::function<void(CatalogObject&, wire::TitleRecord&)>& edit);

  // Records a new object as loose. Do this before any of its blocks is written.
  absl::Status AddLoose(const ObjectLayout& object);
  // Forgets loose objects that have been deleted from all their disks.
  absl::Status ForgetLoose(const std::vector<ObjectId>& objects);
  Loosened ListLoose() const;

  // Counts the changes to titles and their objects.
  uint64_t revision() const { return revision_; }
  // Whether this catalog has every change that a disk with this mark has been told of. It is false
  // when the catalog has been put back from an older copy.
  bool Covers(const wire::CatalogMark& mark) const;
  // Returns the next batch of labels for a disk that has all changes up to `revision`, and the mark
  // that they bring it to.
  absl::StatusOr<wire::WriteLabelsRequest> LabelsAfter(DiskId disk, uint64_t revision);

 private:
  struct StoredTitle {
    KeyValue entry;
    std::optional<wire::TitleRecord> record;  // Nothing if there is no such title.
  };

  Catalog(std::unique_ptr<KeyValueStore> store, ClusterId cluster)
      : store_(std::move(store)), cluster_(cluster) {}
  absl::StatusOr<StoredTitle> ReadTitle(const std::string& name);
  absl::Status Load();
  // Commits `successor` with its objects, which are among `fresh` or part of a title already. Those
  // of `old` that no title then uses become loose. `renamed` is the successor's old name.
  absl::StatusOr<Loosened> CommitReplacing(const StoredTitle& old,
                                           const wire::TitleRecord& successor,
                                           const std::vector<ObjectLayout>& fresh,
                                           Transaction transaction,
                                           const std::string& renamed = "");
  // Commits `transaction` and the `changed` objects together, as the next revision.
  absl::Status CommitRevision(std::vector<CatalogObject> changed, Transaction transaction);

  const std::unique_ptr<KeyValueStore> store_;
  const ClusterId cluster_;
  JobIds job_ids_{*store_};
  RecordTable<wire::DiskRecord> disk_records_{*store_, catalog_keys::kDisks};
  RecordTable<wire::BookingRecord> booking_records_{*store_, catalog_keys::kBookings};
  RecordTable<wire::TokenRecord> token_records_{*store_, catalog_keys::kTokens};
  RecordTable<wire::MemberRecord> consumer_records_{*store_, catalog_keys::kMembers};

  // An epoch is one opening of the catalog. Its random id tells apart the histories of two copies.
  const uint64_t epoch_ = RandomId();
  // Load sets the next three fields, and nothing changes them afterwards.
  std::map<uint64_t, uint64_t> earlier_epochs_;  // The last revision of each, by id.
  uint64_t term_ = 0;
  std::string secret_;

  std::atomic<uint64_t> revision_ = 0;
  ObjectTable objects_;
  // Held across each change to titles, so that this process's transactions never conflict. Once the
  // catalog is open it also guards `title_index_`.
  absl::Mutex titles_mutex_;
  TitleIndex title_index_;
};

}  // namespace ropewalk
