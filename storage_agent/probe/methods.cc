#include "storage_agent/probe/methods.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <thread>

#include "common/block_geometry.h"
#include "common/errors.h"
#include "storage_agent/device/blocking_io.h"

namespace ropewalk {
namespace {

using Offsets = std::vector<uint64_t>;

constexpr size_t kReadsAtOnce = 16;

// Each thread reads at the next offset until none is left. The bytes are not wanted, so the threads
// share one buffer.
absl::Status ReadOnThreads(const DiskFile& file, const SectorBuffer& buffer, size_t threads,
                           const Offsets& offsets, uint64_t block) {
  std::atomic<size_t> next = 0;
  std::atomic<int> error = 0;
  const auto read = [&] {
    for (size_t i = next++; i < offsets.size(); i = next++) {
      if (pread(file.descriptor.get(), buffer.data(), block, static_cast<off_t>(offsets[i])) < 0) {
        error = errno;
      }
    }
  };
  {
    std::vector<std::jthread> others(threads - 1);
    for (std::jthread& other : others) other = std::jthread(read);
    read();
  }
  return error == 0 ? absl::OkStatus() : ErrnoStatus("a read failed", error);
}

absl::Status ReadMapped(const DiskFile& file, const Offsets& offsets, uint64_t block) {
  for (const uint64_t offset : offsets) {
    void* const mapped = mmap(nullptr, block, PROT_READ, MAP_SHARED, file.descriptor.get(),
                              static_cast<off_t>(offset));
    if (mapped == MAP_FAILED) return ErrnoStatus("cannot map it");
    // Reads the pages in as touching them would, but a bad sector gives an error rather than a
    // signal.
    absl::Status read = madvise(mapped, block, MADV_POPULATE_READ) == 0
                            ? absl::OkStatus()
                            : ErrnoStatus("a mapped read failed");
    munmap(mapped, block);
    if (!read.ok()) return read;
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<ReadMethod> ReadMethodsFor(const DiskFile& file) {
  const auto buffer = std::make_shared<SectorBuffer>(kStoredBlockBytes);
  const auto on_threads = [&file, buffer](size_t threads) {
    return [&file, buffer, threads](const Offsets& offsets, uint64_t block) {
      return ReadOnThreads(file, *buffer, threads, offsets, block);
    };
  };

  std::vector<ReadMethod> methods = {{"pread", on_threads(1)}};
  if (const std::shared_ptr<Device> ring = MakeUringDevice(file)) {
    methods.push_back({"io_uring", [ring, buffer](const Offsets& offsets, uint64_t block) {
                         std::vector<DeviceOp> ops;
                         for (const uint64_t offset : offsets) {
                           ops.push_back(
                               {DeviceOp::Kind::kRead, 0, offset, {{buffer->data(), block}}});
                         }
                         return RunOps(*ring, std::move(ops), kReadsAtOnce);
                       }});
  }
  methods.push_back({"threads", on_threads(kReadsAtOnce)});
  methods.push_back(
      {"buffered", [&file, read = on_threads(1)](const Offsets& offsets, uint64_t block) {
         fcntl(file.descriptor.get(), F_SETFL, 0);
         absl::Status status = read(offsets, block);
         if (file.direct) fcntl(file.descriptor.get(), F_SETFL, O_DIRECT);
         return status;
       }});
  methods.push_back({"mmap", [&file](const Offsets& offsets, uint64_t block) {
                       return ReadMapped(file, offsets, block);
                     }});
  return methods;
}

}  // namespace ropewalk
