// An object to or from a path. Saving writes a new file beside the old one, and then renames it.
#include <cerrno>
#include <fstream>
#include <random>

#include "base/require.hpp"
#include "sixlr/errors.hpp"
#include "sixlr/io.hpp"

#ifndef _WIN32
#include <fcntl.h>
#include <unistd.h>
#endif

namespace sixlr {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail(const char* action, const fs::path& path, int code = errno) {
  throw fs::filesystem_error(action, path, {code != 0 ? code : EIO, std::generic_category()});
}

/// Without this, a crash soon after the rename could leave the new name on an empty file.
bool flush_to_disk([[maybe_unused]] const fs::path& path) {
#ifndef _WIN32
  const int file = open(path.c_str(), O_RDONLY);
  if (file < 0) return false;
  const bool flushed = fsync(file) == 0 || errno == EINVAL;
  close(file);
  return flushed;
#else
  return true;
#endif
}

void write_file(const fs::path& temporary, const fs::path& path, const fs::file_status& old,
                const Stored& object) {
  errno = 0;
  std::ofstream stream(temporary, std::ios::binary);
  if (!stream) fail("cannot write", path);
  // Before any data, or a private file would be readable while it is written.
  if (fs::exists(old)) fs::permissions(temporary, old.permissions());
  try {
    save(stream, object);
  } catch (const std::ios_base::failure&) {
    fail("cannot write", path);
  }
  stream.close();
  if (!stream || !flush_to_disk(temporary)) fail("cannot write", path);
}

}  // namespace

void save(const fs::path& path, const Stored& object) {
  const fs::file_status old = fs::status(path);
  if (fs::is_directory(old)) fail("cannot write", path, EISDIR);
  if (fs::exists(old) && !fs::is_regular_file(old))
    fail("cannot replace what is not a file", path, EINVAL);
  const fs::path target = fs::exists(old) ? fs::canonical(path) : path;  // Through any link.
  std::random_device entropy;
  const fs::path temporary =
      target.parent_path() / detail::text(".sixlr-", std::hex, entropy(), entropy(), ".part");
  try {
    write_file(temporary, path, old, object);
    fs::rename(temporary, target);
  } catch (...) {
    std::error_code ignored;
    fs::remove(temporary, ignored);
    throw;
  }
}

Stored load(const fs::path& path, const HostKernel& kernel) {
  const fs::file_status status = fs::status(path);
  if (fs::is_directory(status)) fail("cannot read", path, EISDIR);
  if (fs::exists(status) && !fs::is_regular_file(status))
    fail("cannot read what is not a file", path, EINVAL);
  errno = 0;
  std::ifstream stream(path, std::ios::binary);
  if (!stream) fail("cannot read", path);
  return load(stream, kernel);
}

}  // namespace sixlr
