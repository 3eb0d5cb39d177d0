// The catalog's records that stand by themselves: disks, bookings, tokens and members.
#include "mediator/catalog/catalog.h"
#include "mediator/catalog/keys.h"

namespace ropewalk {
namespace {

template <typename Record>
absl::StatusOr<std::vector<Record>> ListRecords(KeyValueStore& store, const char* prefix) {
  std::vector<Record> records;
  RETURN_IF_ERROR(catalog_keys::ReadAll<Record>(store, prefix, [&](const Record& record) {
    records.push_back(record);
    return absl::OkStatus();
  }));
  return records;
}

absl::Status SetRecord(KeyValueStore& store, const char* prefix, uint64_t id,
                       std::optional<std::string> value) {
  return store.Commit({.changes = {{catalog_keys::Of(prefix, id), std::move(value)}}});
}

}  // namespace

absl::StatusOr<std::vector<wire::DiskRecord>> Catalog::ListDisks() {
  return ListRecords<wire::DiskRecord>(*store_, catalog_keys::kDisks);
}

absl::Status Catalog::SaveDisk(const wire::DiskRecord& disk) {
  return SetRecord(*store_, catalog_keys::kDisks, disk.id(), disk.SerializeAsString());
}

absl::StatusOr<std::vector<wire::BookingRecord>> Catalog::ListBookings() {
  return ListRecords<wire::BookingRecord>(*store_, catalog_keys::kBookings);
}

absl::Status Catalog::SaveBooking(const wire::BookingRecord& booking) {
  return SetRecord(*store_, catalog_keys::kBookings, booking.id(), booking.SerializeAsString());
}

absl::Status Catalog::ForgetBooking(JobId id) {
  return SetRecord(*store_, catalog_keys::kBookings, Raw(id), std::nullopt);
}

absl::StatusOr<std::vector<wire::TokenRecord>> Catalog::ListTokens() {
  return ListRecords<wire::TokenRecord>(*store_, catalog_keys::kTokens);
}

absl::Status Catalog::SaveToken(const wire::TokenRecord& token) {
  return SetRecord(*store_, catalog_keys::kTokens, token.token().id(), token.SerializeAsString());
}

absl::Status Catalog::ForgetToken(uint64_t id) {
  return SetRecord(*store_, catalog_keys::kTokens, id, std::nullopt);
}

absl::StatusOr<std::vector<wire::MemberRecord>> Catalog::ListMembers() {
  return ListRecords<wire::MemberRecord>(*store_, catalog_keys::kMembers);
}

absl::Status Catalog::SaveMember(const wire::MemberRecord& member) {
  return SetRecord(*store_, catalog_keys::kMembers, member.id(), member.SerializeAsString());
}

absl::Status Catalog::ForgetMember(uint64_t id) {
  return SetRecord(*store_, catalog_keys::kMembers, id, std::nullopt);
}

}  // namespace ropewalk
