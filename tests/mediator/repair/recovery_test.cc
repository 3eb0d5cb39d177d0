#include "mediator/repair/recovery.h"

#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

// Two disks that mirror everything, and may each have missed changes.
class Recovering : public testing::Test {
 protected:
  using Titles = std::map<std::string, uint64_t>;

  Recovering() {
    for (uint64_t id = 0; id < disks.size(); ++id) disks[id].set_disk_id(id);
  }

  // An empty `name` makes the object loose.
  void Label(size_t disk, uint64_t revision, uint64_t object, const std::string& name,
             uint64_t index = 0) {
    wire::Label label;
    *label.mutable_object() =
        CatalogObject{
            {ObjectId{object}, 10, kBlockBytes, {DiskId{0}, DiskId{1}}, {1, 1}}, revision, name}
            .ToRecord();
    label.mutable_title()->set_name(name);
    label.mutable_title()->set_object_id(object);
    label.mutable_title()->mutable_indexing()->set_object_id(index);
    wire::DiskInventory::Object& held = *disks[disk].add_objects();
    held.set_id(object);
    held.set_label(label.SerializeAsString());
    disks[disk].mutable_catalog()->set_revision(revision);
  }

  Titles Recovered() {
    std::array<Titles, 2> titles;
    for (Titles& found : titles) {
      for (const auto& title : Must(RecoverCatalog(disks)).titles)
        found[title.name()] = title.object_id();
      std::ranges::reverse(disks);
    }
    EXPECT_EQ(titles[0], titles[1]);
    return titles[0];
  }

  std::vector<wire::DiskInventory> disks{2};
};

TEST_F(Recovering, BlocksWithoutAnyLabelAreRefused) {
  disks[0].add_objects()->set_id(7);
  EXPECT_THAT(RecoverCatalog(disks), Fails(absl::StatusCode::kFailedPrecondition, "no labels"));
}

TEST_F(Recovering, TitleWhoseLabelReachedOneDiskComesBack) {
  Label(0, 5, 1, "a");
  EXPECT_EQ(Recovered(), (Titles{{"a", 1}}));
}

TEST_F(Recovering, NewestNameWins) {
  Label(0, 5, 1, "old");
  Label(1, 6, 1, "new");
  EXPECT_EQ(Recovered(), (Titles{{"new", 1}}));
}

TEST_F(Recovering, NewestObjectWinsAName) {
  Label(0, 5, 1, "a");
  Label(1, 5, 1, "a");
  Label(1, 6, 2, "a");
  EXPECT_EQ(Recovered(), (Titles{{"a", 2}}));
}

TEST_F(Recovering, TitleRemovedWhileADiskWasAwayStaysRemoved) {
  Label(0, 4, 1, "deleted");
  Label(0, 5, 2, "still being read");
  Label(1, 7, 2, "");
  EXPECT_EQ(Recovered(), Titles{});
}

TEST_F(Recovering, TitleWithoutItsIndexComesBackAsBytes) {
  Label(0, 5, 1, "a", 9);
  const wire::Indexing indexing = Must(RecoverCatalog(disks)).titles.at(0).indexing();
  EXPECT_EQ(indexing.object_id(), 0);
  EXPECT_EQ(indexing.warnings_size(), 1);
}

TEST_F(Recovering, DisksOfTwoClustersAreRefused) {
  disks[1].set_cluster_id(7);
  EXPECT_THAT(RecoverCatalog(disks),
              Fails(absl::StatusCode::kFailedPrecondition, "different clusters"));
}

}  // namespace
}  // namespace ropewalk
