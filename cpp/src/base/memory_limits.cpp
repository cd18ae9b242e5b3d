#include "base/memory_limits.hpp"

#include <sys/stat.h>

#include <fstream>
#include <mutex>
#include <set>
#include <sstream>

#include "base/scalar.hpp"

namespace sixlr::detail {
namespace {

/// The number that follows `key` in a text file, or else `missing`. An empty key takes the first
/// word.
double read_number(const std::string& path, const std::string& key, double missing = kInfinity) {
  std::ifstream file(path);
  file.imbue(std::locale::classic());
  std::string word;
  while (word != key && file >> word) {
  }
  double value = 0;
  return file >> value ? value : missing;
}

bool lists_memory(const std::string& controllers) {
  return ("," + controllers + ",").find(",memory,") != std::string::npos;
}

struct ControlGroup {
  std::string mount;
  std::string path;  // Below that.
  bool is_unified;   // Version 2.
};

/// Where one hierarchy's group is mounted. A container may have only its own subtree.
void find_mounts(const std::string& root, const std::string& group, bool is_unified,
                 std::vector<ControlGroup>& found) {
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    if (line.find(is_unified ? " - cgroup2 " : " - cgroup ") == std::string::npos) continue;
    if (!is_unified && !lists_memory(line.substr(line.rfind(' ') + 1))) continue;
    std::string subtree;
    std::string mount;
    std::istringstream(line) >> mount >> mount >> mount >> subtree >> mount;
    if (subtree == "/") subtree.clear();
    const bool is_below = (group + "/").rfind(subtree + "/", 0) == 0;
    found.push_back({root + mount, is_below ? group.substr(subtree.size()) : "", is_unified});
  }
}

std::vector<ControlGroup> control_groups(const std::string& root) {
  std::vector<ControlGroup> groups;
  std::ifstream file(root + "/proc/self/cgroup");
  std::string number;
  std::string controllers;
  std::string path;
  while (std::getline(std::getline(std::getline(file, number, ':'), controllers, ':'), path)) {
    if (controllers.empty() || lists_memory(controllers))
      find_mounts(root, path == "/" ? "" : path, controllers.empty(), groups);
  }
  return groups;
}

// Cached files count toward a limit too, but are dropped to make room. Above memory.high a group
// is slowed to a crawl. The hierarchical limit covers ancestors that are not mounted.
double free_in_group(const std::string& folder, bool is_unified) {
  const std::string usage = folder + "/memory.stat";
  const double limit = is_unified ? std::min(read_number(folder + "/memory.max", ""),
                                             read_number(folder + "/memory.high", ""))
                                  : std::min(read_number(folder + "/memory.limit_in_bytes", ""),
                                             read_number(usage, "hierarchical_memory_limit"));
  if (!(limit < 0x1p62)) return kInfinity;  // Version 1 says "none" by a huge number.
  return limit - read_number(usage, is_unified ? "anon" : "total_rss", 0) -
         read_number(usage, is_unified ? "shmem" : "total_shmem", 0);
}

struct Shares {
  std::mutex mutex;
  std::set<const std::vector<std::uint64_t>*> active;
};

/// Never destroyed, for threads that outlive main.
Shares& shares() {
  static auto* const all = new Shares;
  return *all;
}

double sharers_of(std::uint64_t key) {
  const std::scoped_lock lock(shares().mutex);
  std::ptrdiff_t most = 1;
  for (const std::vector<std::uint64_t>* keys : shares().active)
    most = std::max(most, std::count(keys->begin(), keys->end(), key));
  return static_cast<double>(most);
}

}  // namespace

std::vector<MemoryLimit> memory_limits(const std::string& root) {
  std::string boot;
  std::ifstream(root + "/proc/sys/kernel/random/boot_id") >> boot;
  auto key_of = [&](const std::string& name) { return std::hash<std::string>()(boot + name) | 1U; };
  std::vector<MemoryLimit> limits{
      {key_of(""), 1024 * read_number(root + "/proc/meminfo", "MemAvailable:")}};
  for (ControlGroup& group : control_groups(root)) {
    for (std::size_t end = group.path.size(); end != std::string::npos;
         end = group.path.rfind('/')) {
      group.path.resize(end);
      const std::string folder = group.mount + group.path;
      const double bytes = free_in_group(folder, group.is_unified);
      struct stat status{};  // Unlike the path, the inode is the same in every container.
      if (bytes < kInfinity && stat(folder.c_str(), &status) == 0)
        limits.push_back({key_of(std::to_string(status.st_ino)), bytes});
    }
  }
  return limits;
}

MemoryShare::MemoryShare(std::vector<std::uint64_t> keys) : keys_(std::move(keys)) {
  const std::scoped_lock lock(shares().mutex);
  shares().active.insert(&keys_);
}

MemoryShare::~MemoryShare() {
  const std::scoped_lock lock(shares().mutex);
  shares().active.erase(&keys_);
}

double free_address_space(const std::string& root) {
  return std::max(0.0, read_number(root + "/proc/self/limits", "space") -
                           1024 * read_number(root + "/proc/self/status", "VmSize:", 0));
}

double available_bytes(const std::string& root) {
  double least = free_address_space(root);
  for (const MemoryLimit& limit : memory_limits(root))
    least = std::min(least, limit.free_bytes / sharers_of(limit.key));
  return std::max(least, 0.0);
}

}  // namespace sixlr::detail
