#include "mediator/catalog/catalog.h"

#include <sqlite3.h>

#include "mediator/catalog/title_objects.h"
#include "tests/common/file_contents.h"
#include "tests/support/scratch_directory.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {
namespace {

class CatalogFile : public testing::Test {
 protected:
  using enum absl::StatusCode;

  absl::Status Open() {
    catalog.reset();
    ASSIGN_OR_RETURN(auto store, OpenSqliteStore(path));
    ASSIGN_OR_RETURN(catalog, Catalog::Open(std::move(store)));
    return absl::OkStatus();
  }

  void RunSql(const char* sql) {
    sqlite3* database = nullptr;
    sqlite3_open(path.c_str(), &database);
    EXPECT_EQ(sqlite3_exec(database, sql, nullptr, nullptr, nullptr), SQLITE_OK);
    sqlite3_close(database);
  }

  void ExpectRefusedUntouched(const char* words) {
    const std::string before = FileContents(path);
    EXPECT_THAT(Open(), Fails(kFailedPrecondition, words));
    EXPECT_TRUE(FileContents(path) == before);
  }

  ScratchDirectory scratch;
  const std::string path = scratch.File("catalog");
  std::unique_ptr<Catalog> catalog;
};

TEST_F(CatalogFile, UnknownFormatVersionIsRefusedUntouched) {
  wire::ClusterRecord cluster;
  cluster.set_format_version(3);
  ASSERT_OK(
      Must(OpenSqliteStore(path))->Commit({.changes = {{"cluster", cluster.SerializeAsString()}}}));
  ExpectRefusedUntouched("format version 3");
}

TEST_F(CatalogFile, VersionOneGetsItsObjectsNamedAndLabelled) {
  wire::ClusterRecord cluster;
  cluster.set_format_version(1);
  wire::TitleRecord title;
  title.set_name("old");
  title.set_object_id(7);
  wire::ObjectRecord object;
  object.set_id(7);
  object.set_size_bytes(100);
  object.set_block_bytes(4096);
  object.add_disk_ids(1);
  ASSERT_OK(Must(OpenSqliteStore(path))
                ->Commit({.changes = {{"cluster", cluster.SerializeAsString()},
                                      {"title/old", title.SerializeAsString()},
                                      {"object/" + HexId(7), object.SerializeAsString()}}}));
  for (int start = 0; start < 2; ++start) {
    ASSERT_OK(Open());
    EXPECT_EQ(Must(catalog->FindObject(ObjectId{7})).size_bytes, 100);
    EXPECT_EQ(Must(catalog->LabelsAfter(DiskId{1}, 0)).entries_size(), 1);
  }
}

TEST_F(CatalogFile, UnknownTableVersionIsRefusedUntouched) {
  ASSERT_OK(OpenSqliteStore(path));
  RunSql("PRAGMA user_version = 2");
  ExpectRefusedUntouched("version 2");
}

TEST_F(CatalogFile, AnotherProgramsDatabaseIsRefusedUntouched) {
  RunSql("CREATE TABLE recipes (name)");
  ExpectRefusedUntouched("not a Ropewalk catalog");
}

TEST_F(CatalogFile, AnotherProgramsEmptyDatabaseIsRefusedUntouched) {
  RunSql("PRAGMA application_id = 7");
  ExpectRefusedUntouched("not a Ropewalk catalog");
}

TEST_F(CatalogFile, FileThatIsNoDatabaseIsRefusedUntouched) {
  std::ofstream(path) << "some notes";
  ExpectRefusedUntouched("not a Ropewalk catalog");
}

TEST_F(CatalogFile, RestartKeepsTheClusterAndNeverRepeatsAJobId) {
  ASSERT_OK(Open());
  const ClusterId cluster = catalog->cluster();
  const JobId job = Must(catalog->job_ids().Next());
  ASSERT_OK(Open());
  EXPECT_EQ(catalog->cluster(), cluster);
  EXPECT_GT(Must(catalog->job_ids().Next()), job);
}

class CatalogTitles : public CatalogFile {
 protected:
  using Ids = std::vector<uint64_t>;

  void SetUp() override { ASSERT_OK(Open()); }

  static ObjectLayout Object(uint64_t id) { return {ObjectId{id}, 100, kBlockBytes, {DiskId{1}}}; }

  static wire::TitleRecord Title(const std::string& name, uint64_t object, uint64_t index = 0) {
    wire::TitleRecord title;
    title.set_name(name);
    title.set_object_id(object);
    title.mutable_indexing()->set_object_id(index);
    return title;
  }

  absl::Status Put(const std::string& name, uint64_t object, bool overwrite = false) {
    RETURN_IF_ERROR(catalog->AddLoose(Object(object)));
    return catalog->Publish(Title(name, object), {Object(object)}, overwrite).status();
  }

  Ids Loose() {
    Ids ids;
    for (const CatalogObject& object : catalog->ListLoose()) ids.push_back(Raw(object.layout.id));
    std::ranges::sort(ids);
    return ids;
  }
};

TEST_F(CatalogTitles, ObjectStaysUntilTheLastEditOfItGoes) {
  const auto edit = [&](const std::string& name, uint64_t index) -> absl::Status {
    wire::TitleRecord title = Title(name, index, index);
    title.add_parts()->set_object_id(1);
    RETURN_IF_ERROR(catalog->AddLoose(Object(index)));
    return catalog->Publish(title, {Object(index)}, true).status();
  };
  ASSERT_OK(Put("source", 1));
  ASSERT_OK(edit("other", 2));
  ASSERT_OK(edit("source", 3));
  ASSERT_OK(catalog->Rename("source", "renamed", false));
  ASSERT_OK(Open());
  ASSERT_OK(catalog->Remove("renamed", ""));
  EXPECT_EQ(Loose(), Ids{3});
  EXPECT_EQ(catalog->objects().Find(ObjectId{1})->title, "other");
  ASSERT_OK(Put("other", 4, true));
  EXPECT_EQ(Loose(), (Ids{1, 2, 3}));
  EXPECT_THAT(edit("late", 5), Fails(kNotFound, "removed"));
}

TEST_F(CatalogTitles, ObjectIsLooseUntilPublishedAndAfterRemoval) {
  ASSERT_OK(catalog->AddLoose(Object(1)));
  ASSERT_OK(Open());
  EXPECT_EQ(Loose(), Ids{1});
  EXPECT_THAT(catalog->FindTitle("a"), Fails(kNotFound, "\"a\""));

  ASSERT_OK(catalog->Publish(Title("a", 1), {Object(1)}, false));
  EXPECT_EQ(Loose(), Ids{});
  EXPECT_EQ(Must(catalog->FindObject(ObjectId{1})).size_bytes, 100);

  EXPECT_THAT(catalog->Remove("a", "stale"), Fails(kFailedPrecondition, "etag"));
  ASSERT_OK(catalog->Remove("a", EtagOf(Title("a", 1))));
  EXPECT_EQ(Loose(), Ids{1});
  EXPECT_THAT(catalog->FindObject(ObjectId{1}), Fails(kNotFound, "removed"));
}

TEST_F(CatalogTitles, OlderCopyDoesNotCoverADiskHoweverFarItThenGoes) {
  ASSERT_OK(Put("a", 1));
  const wire::CatalogMark early = Must(catalog->LabelsAfter(DiskId{1}, 0)).mark();
  RunSql("CREATE TABLE backup AS SELECT * FROM entries");
  ASSERT_OK(Put("b", 2));
  const wire::CatalogMark late = Must(catalog->LabelsAfter(DiskId{1}, 0)).mark();
  ASSERT_OK(Open());
  EXPECT_TRUE(catalog->Covers(late));

  RunSql("DELETE FROM entries; INSERT INTO entries SELECT * FROM backup");
  ASSERT_OK(Open());
  for (const uint64_t id : {3, 4, 5}) ASSERT_OK(Put(std::to_string(id), id));
  EXPECT_TRUE(catalog->Covers(early));
  EXPECT_FALSE(catalog->Covers(late));
}

TEST_F(CatalogTitles, NameInUseIsReplacedOnlyWhenAsked) {
  ASSERT_OK(Put("a", 1));
  EXPECT_THAT(Put("a", 2), Fails(kAlreadyExists, "\"a\""));
  ASSERT_OK(Put("a", 3, true));
  EXPECT_EQ(Loose(), (Ids{1, 2}));
}

TEST_F(CatalogTitles, ObjectThatWasCollectedCannotBePublished) {
  ASSERT_OK(catalog->AddLoose(Object(1)));
  ASSERT_OK(catalog->ForgetLoose({ObjectId{1}}));
  EXPECT_THAT(catalog->Publish(Title("a", 1), {Object(1)}, false), Fails(kAborted, "job ended"));
}

TEST_F(CatalogTitles, NewIndexLoosensOnlyTheOldIndex) {
  ASSERT_OK(Put("a", 1));
  for (const uint64_t index : {2, 3}) {
    ASSERT_OK(catalog->AddLoose(Object(index)));
    ASSERT_OK(catalog->Publish(Title("a", 1, index), {Object(index)}, true));
  }
  EXPECT_EQ(Loose(), Ids{2});
}

TEST_F(CatalogTitles, RenameLoosensOnlyWhatItOverwrites) {
  ASSERT_OK(Put("a", 1));
  ASSERT_OK(Put("b", 2));
  ASSERT_OK(catalog->Rename("a", "a", true));
  EXPECT_THAT(catalog->Rename("a", "b", false), Fails(kAlreadyExists, "\"b\""));
  ASSERT_OK(catalog->Rename("a", "b", true));
  const auto titles = Must(catalog->ListTitles("", "", 10));
  ASSERT_EQ(titles.size(), 1);
  EXPECT_EQ(titles[0].SerializeAsString(), Title("b", 1).SerializeAsString());
  EXPECT_EQ(Loose(), Ids{2});
}

}  // namespace
}  // namespace ropewalk
