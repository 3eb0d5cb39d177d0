#include "client/transfer/consumer_limits.h"

#include <gtest/gtest.h>

#include <fstream>

#include "tests/support/scratch_directory.h"

namespace ropewalk {
namespace {

class CgroupMemory : public testing::Test {
 protected:
  void Write(const std::string& name, const std::string& text) {
    const std::filesystem::path path = root + name;
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << "\n";
  }
  void JoinV2(const std::string& cgroup) {
    Write("/proc/self/cgroup", "0::" + cgroup);
    Write("/proc/self/mountinfo", "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw");
  }

  ScratchDirectory scratch;
  const std::string root = scratch.File("root");
};

TEST_F(CgroupMemory, TheLowestLimitAmongTheAncestorsCounts) {
  JoinV2("/a.slice/b.service");
  Write("/sys/fs/cgroup/a.slice/b.service/memory.max", "max");
  Write("/sys/fs/cgroup/other.slice/memory.max", "1000");
  EXPECT_EQ(CgroupMemoryLimit(root), std::nullopt);
  Write("/sys/fs/cgroup/a.slice/memory.max", "6000");
  EXPECT_EQ(CgroupMemoryLimit(root), 6000);
  Write("/sys/fs/cgroup/a.slice/b.service/memory.max", "8000");
  EXPECT_EQ(DefaultMemoryBytes(root), 3000);
  Write("/sys/fs/cgroup/a.slice/b.service/memory.high", "5000");
  EXPECT_EQ(CgroupMemoryLimit(root), 5000);
}

TEST_F(CgroupMemory, AContainersLimitIsAtTheRootOfItsNamespace) {
  JoinV2("/");
  Write("/sys/fs/cgroup/memory.max", "4096");
  EXPECT_EQ(CgroupMemoryLimit(root), 4096);
}

TEST_F(CgroupMemory, VersionOneIsFoundUnderAMountedSubtree) {
  Write("/proc/self/cgroup", "5:cpu:/elsewhere\n4:blkio,memory:/docker/abc/inner\n0::/");
  Write("/proc/self/mountinfo",
        "31 24 0:27 / /cg/cpu rw - cgroup cgroup rw,cpu\n"
        "32 24 0:28 /docker/ab /cg/other rw - cgroup cgroup rw,blkio,memory\n"
        "33 24 0:28 /docker/abc /cg/memory rw - cgroup cgroup rw,blkio,memory");
  Write("/cg/cpu/memory.limit_in_bytes", "1");
  Write("/cg/other/memory.limit_in_bytes", "2");
  Write("/cg/memory/memory.limit_in_bytes", "7000");
  Write("/cg/memory/inner/memory.limit_in_bytes", "9223372036854771712");
  EXPECT_EQ(CgroupMemoryLimit(root), 7000);
  Write("/cg/memory/inner/memory.limit_in_bytes", "3000");
  EXPECT_EQ(CgroupMemoryLimit(root), 3000);
}

TEST_F(CgroupMemory, ALimitAboveTheMachinesMemoryChangesNothing) {
  const uint64_t without_cgroups = DefaultMemoryBytes(root);
  EXPECT_GT(without_cgroups, 0);
  JoinV2("/");
  Write("/sys/fs/cgroup/memory.max", "9223372036854771712");
  EXPECT_EQ(DefaultMemoryBytes(root), without_cgroups);
}

}  // namespace
}  // namespace ropewalk
