#include <filesystem>
#include <fstream>
#include <random>

#include "base/memory_limits.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

/// A file system with only what the limits are read from, on a machine with 1,024,000 bytes free.
class FakeSystem {
 public:
  FakeSystem(const std::string& groups, const std::string& mounts) {
    write("proc/meminfo", "MemTotal: 2000 kB\nMemAvailable: 1000 kB\n");
    write("proc/self/cgroup", groups);
    write("proc/self/mountinfo", "20 1 8:1 / / rw - ext4 /dev/sda rw\n" + mounts);
  }
  FakeSystem(const FakeSystem&) = delete;
  FakeSystem& operator=(const FakeSystem&) = delete;
  ~FakeSystem() {
    std::error_code ignored;
    std::filesystem::remove_all(root_, ignored);
  }

  void write(const std::string& name, const std::string& contents) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << contents;
  }
  [[nodiscard]] std::string root() const { return root_.string(); }

 private:
  std::filesystem::path root_ =
      std::filesystem::temp_directory_path() / ("sixlr-" + std::to_string(std::random_device()()));
};

TEST_CASE("the tightest ancestor of a control group sets the limit") {
  const FakeSystem system("0::/slurm/job_7/task_0\n",
                          "30 20 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");
  CHECK(available_bytes(system.root()) == 1024000);
  system.write("sys/fs/cgroup/slurm/job_7/task_0/memory.max", "max\n");
  system.write("sys/fs/cgroup/slurm/job_7/memory.max", "9000\n");
  system.write("sys/fs/cgroup/slurm/job_7/memory.stat", "anon 2000\nfile 6000\nshmem 1000\n");
  system.write("sys/fs/cgroup/slurm/memory.max", "500000\n");
  CHECK(available_bytes(system.root()) == 6000);

  // The job's limit is shared by three ranks, and the task's is this one's own.
  system.write("sys/fs/cgroup/slurm/job_7/task_0/memory.max", "2500\n");
  const std::vector<MemoryLimit> limits = memory_limits(system.root());
  REQUIRE(limits.size() == 4);
  {
    const MemoryShare share({limits[1].key, limits[2].key, limits[2].key, limits[2].key});
    CHECK(available_bytes(system.root()) == 2000);
  }
  CHECK(available_bytes(system.root()) == 2500);
  system.write("sys/fs/cgroup/slurm/memory.high", "max\n");
  system.write("sys/fs/cgroup/slurm/job_7/memory.high", "4000\n");
  CHECK(available_bytes(system.root()) == 1000);
}

TEST_CASE("control groups of version 1 are read, also where only a subtree is mounted") {
  const FakeSystem system(
      "5:cpu,cpuacct:/other\n4:memory:/docker/a:b/app\n0::/\n",
      "30 20 0:26 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
      "31 20 0:27 /docker/a:b /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n");
  system.write("sys/fs/cgroup/cpu/other/memory.limit_in_bytes", "1\n");
  system.write("sys/fs/cgroup/memory/app/memory.limit_in_bytes", "9223372036854771712\n");
  system.write("sys/fs/cgroup/memory/memory.limit_in_bytes", "8000\n");
  system.write("sys/fs/cgroup/memory/memory.stat", "rss 1\ntotal_cache 999\ntotal_rss 3000\n");
  CHECK(available_bytes(system.root()) == 5000);
  system.write("sys/fs/cgroup/memory/app/memory.limit_in_bytes", "700\n");
  CHECK(available_bytes(system.root()) == 700);
  system.write("sys/fs/cgroup/memory/memory.stat",
               "hierarchical_memory_limit 3300\ntotal_rss 3000\n");
  CHECK(available_bytes(system.root()) == 300);
}

}  // namespace
}  // namespace sixlr::test
