// Titles and objects, in a KeyValueStore. Every object that may have blocks on a disk is recorded:
// as part of one title or more, or as "loose" while it is being written or deleted. One transaction
// moves it between the two, so a crash can neither lose a title nor leak its space. Thread-safe;
// may block.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <atomic>
#include <map>
#include "absl/synchronization/mutex.h"
#include "common/object_layout.h"
#include "common/rpc/wire.h"
#include "mediator/catalog/key_value_store.h"
#include "mediator/catalog/object_table.h"
#include "ropewalk/internal/v1/agent.pb.h"
#include "ropewalk/internal/v1/catalog.pb.h"

namespace ropewalk {

class Catalog {
 public:
  // The objects that a change has made loose.
  using Loosened = std::vector<CatalogObject>;

  // An empty store becomes a new cluster.
  static absl::StatusOr<std::unique_ptr<Catalog>> Open(std::unique_ptr<KeyValueStore> store);

  ClusterId cluster() const { return cluster_; }
  // Higher each time that the catalog is opened, wherever it has been kept meanwhile.
  uint64_t term() const { return term_; }
  // What tokens and tickets are signed with.
  const std::string& secret() const { return secret_; }
  // Never the same twice, across restarts too.
  absl::StatusOr<JobId> NextJobId();

  absl::StatusOr<wire::TitleRecord> FindTitle(const std::string& name);
  absl::Status CheckNameIsFree(const std::string& name);
  absl::StatusOr<std::vector<wire::TitleRecord>> ListTitles(const std::string& prefix,
                                                            const std::string& after, size_t limit);
  // Only an object that is part of a title.
  absl::StatusOr<ObjectLayout> FindObject(ObjectId id) const;
  const ObjectTable& objects() const { return objects_; }
  // Changes an object that is part of a title, and returns it.
  absl::StatusOr<CatalogObject> EditObject(ObjectId id,
                                           const std::function<void(CatalogObject&)>& edit);

  // Changes a recording's object and, unless that has been removed, its title.
  absl::Status EditRecording(ObjectId id,
                             const std::function<void(CatalogObject&, wire::TitleRecord&)>& edit);

  struct Recording {
    int64_t created_unix_seconds = 0;
    uint64_t size_bytes = 0;
    wire::RecordingRecord::Stage stage{};
    std::string etag;
  };
  std::map<std::string, Recording> ListRecordings();
  // The edits that point into the object.
  std::set<std::string> EditsUsing(ObjectId id);

  absl::StatusOr<std::vector<wire::TokenRecord>> ListTokens();
  absl::Status SaveToken(const wire::TokenRecord& token);
  absl::Status ForgetToken(uint64_t id);

  absl::StatusOr<std::vector<wire::MemberRecord>> ListMembers();
  absl::Status SaveMember(const wire::MemberRecord& member);
  absl::Status ForgetMember(uint64_t id);

  absl::StatusOr<std::vector<wire::BookingRecord>> ListBookings();
  absl::Status SaveBooking(const wire::BookingRecord& booking);
  absl::Status ForgetBooking(JobId id);

  // Counts the changes to titles and their objects.
  uint64_t revision() const { return revision_; }
  // Whether a disk with this mark has heard of nothing that this catalog lacks.
  bool Covers(const wire::CatalogMark& mark) const;
  // The next labels for a disk that has heard of everything up to `revision`, and the mark that
  // they bring it to.
  absl::StatusOr<wire::WriteLabelsRequest> LabelsAfter(DiskId disk, uint64_t revision);

  absl::StatusOr<std::vector<wire::DiskRecord>> ListDisks();
  absl::Status SaveDisk(const wire::DiskRecord& disk);

  absl::Status AddLoose(const ObjectLayout& object);
  absl::Status ForgetLoose(const std::vector<ObjectId>& objects);
  Loosened ListLoose() const;

  // Stores `title`, whose objects are among `fresh`, which are loose, or already its own. An edit's
  // parts may be any title's.
  absl::StatusOr<Loosened> Publish(const wire::TitleRecord& title,
                                   const std::vector<ObjectLayout>& fresh, bool overwrite,
                                   const std::string& if_etag = "");
  absl::StatusOr<Loosened> Rename(const std::string& name, const std::string& new_name,
                                  bool overwrite);
  absl::StatusOr<Loosened> Remove(const std::string& name, const std::string& if_etag);

  static std::string EtagOf(const wire::TitleRecord& title);

 private:
  struct StoredTitle {
    KeyValue entry;
    std::optional<wire::TitleRecord> record;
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
  // These keep `edits_using_` and `recordings_`.
  void Note(const wire::TitleRecord& title);
  void Unnote(const std::string& name, const wire::TitleRecord& title);
  // Commits the objects too, as the next revision.
  absl::Status CommitRevision(std::vector<CatalogObject> changed, Transaction transaction);

  const std::unique_ptr<KeyValueStore> store_;
  const ClusterId cluster_;
  const uint64_t epoch_ = RandomId();
  std::map<uint64_t, uint64_t> earlier_epochs_;  // The last revision of each; fixed once open.
  uint64_t term_ = 0;                            // These two likewise.
  std::string secret_;
  std::atomic<uint64_t> revision_ = 0;
  ObjectTable objects_;
  absl::Mutex titles_mutex_;  // Spares this process's own changes from conflicting.
  absl::flat_hash_map<ObjectId, std::set<std::string>> edits_using_;  // These two under that mutex.
  std::map<std::string, Recording> recordings_;
  absl::Mutex ids_mutex_;
  uint64_t next_job_id_ ABSL_GUARDED_BY(ids_mutex_) = 0;
  uint64_t job_ids_end_ ABSL_GUARDED_BY(ids_mutex_) = 0;
};

}  // namespace ropewalk
