// A 7200 rpm hard disk, emulated in real time behind FUSE.
//
//   spindle BACKING_FILE MOUNTPOINT
//
// MOUNTPOINT/disk holds BACKING_FILE's bytes and answers as slowly as one arm would.
// MOUNTPOINT/control reads as counters and takes one command a write (see Command()).
#define FUSE_USE_VERSION 35
#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <condition_variable>
#include <cstring>
#include <deque>
#include <list>
#include <map>
#include <mutex>
#include <random>
#include <sstream>
#include <string>
#include <thread>
#include <unordered_map>
#include <vector>

namespace {

constexpr fuse_ino_t kDisk = 2, kControl = 3;
constexpr double kRotation = 60.0 / 7200, kOuterRate = 250e6, kInnerRate = 125e6;
constexpr double kCylinders = 3832, kTrackBytes = 1.5e6;
constexpr size_t kQueueDepth = 32;       // commands the drive may reorder, as with SATA NCQ
constexpr int kStarved = 64;             // a command passed over this often goes next
constexpr size_t kLongestRun = 8 << 20;  // then a sequential reader yields to the oldest command
constexpr off_t kSector = 4096;
constexpr double kBusRate = 550e6, kCommandTime = 0.1e-3;  // what a read from the cache costs

struct Io {
  enum Kind { kRead, kWrite, kFlush } kind;
  fuse_req_t req;
  off_t offset;
  size_t size;
  std::vector<char> data;
  double arrived;
  int passed_over = 0;
};

int backing;
off_t capacity;
std::mutex mu;
std::condition_variable wake;
std::deque<Io> queue;
bool timing = true, failed = false, hung = false, cache = false;
double slowdown = 1, busy = 0;
uint64_t bytes_read = 0, bytes_written = 0, seeks = 0, flushes = 0;
off_t head = 0;
size_t run = 0;                                // bytes since the last seek
std::map<off_t, std::vector<char>> unflushed;  // sector -> its bytes at the last flush
size_t read_cache_sectors = 0;
std::list<off_t> recent;  // the sectors last read or written, newest first
std::unordered_map<off_t, std::list<off_t>::iterator> cached;

double Now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// Seek, then wait for the sector. The seek curve averages 8.5 ms and peaks at 17.7 ms.
double Positioning(off_t offset, double start) {
  if (offset == head) return 0;
  const double d =
      std::abs(static_cast<double>(offset - head)) / static_cast<double>(capacity) * kCylinders;
  const double seek = d < 1 ? 0 : 0.8e-3 + 0.002372e-3 * d + 0.125818e-3 * std::sqrt(d);
  const double turn = static_cast<double>(offset) / kTrackBytes - (start + seek) / kRotation;
  return seek + (turn - std::floor(turn)) * kRotation;
}

double Transfer(const Io& io) {
  const double inwards = static_cast<double>(io.offset) / static_cast<double>(capacity);
  return static_cast<double>(io.size) / (kOuterRate - (kOuterRate - kInnerRate) * inwards);
}

// Shortest positioning time first, as drive firmware does.
size_t PickNext(double start) {
  if (queue[0].kind == Io::kFlush) return 0;
  const size_t window = std::min(queue.size(), kQueueDepth);
  size_t best = 0;
  for (size_t i = 1; i < window; ++i)
    if (queue[i].kind != Io::kFlush &&
        Positioning(queue[i].offset, start) < Positioning(queue[best].offset, start))
      best = i;
  if (queue[best].offset == head) return run < kLongestRun ? best : 0;
  if (queue[0].passed_over >= kStarved) best = 0;
  for (size_t i = 0; i < window; ++i) ++queue[i].passed_over;
  return best;
}

void RememberOldBytes(const Io& io) {
  for (off_t s = io.offset / kSector * kSector; s < io.offset + static_cast<off_t>(io.size);
       s += kSector) {
    auto [it, fresh] = unflushed.try_emplace(s, kSector);
    if (fresh && pread(backing, it->second.data(), kSector, s) < 0) std::abort();
  }
}

// Puts the transfer's sectors in the read cache, and returns whether all were there already.
bool Touch(const Io& io) {
  bool hit = read_cache_sectors > 0;
  const off_t end = io.offset + static_cast<off_t>(io.size);
  for (off_t s = io.offset / kSector; read_cache_sectors > 0 && s * kSector < end; ++s) {
    const auto [it, fresh] = cached.try_emplace(s);
    if (!fresh) recent.erase(it->second);
    it->second = recent.insert(recent.begin(), s);
    hit &= !fresh;
  }
  for (; recent.size() > read_cache_sectors; recent.pop_back()) cached.erase(recent.back());
  return hit;
}

void Arm() {
  prctl(PR_SET_TIMERSLACK, 1);
  std::vector<char> buffer;
  double free_at = 0;  // model time, so that this thread's own lateness costs no throughput
  std::unique_lock lock(mu);
  for (;;) {
    wake.wait(lock, [] { return !queue.empty() && !hung; });
    const size_t pick = PickNext(std::max(free_at, queue[0].arrived));
    Io io = std::move(queue[pick]);
    queue.erase(queue.begin() + static_cast<ptrdiff_t>(pick));
    if (failed) {
      fuse_reply_err(io.req, EIO);
      continue;
    }
    const double start = std::max({free_at, io.arrived, Now() - 0.02});
    double cost = 0;
    ssize_t done = 0;
    if (io.kind == Io::kFlush) {
      unflushed.clear();
      ++flushes;
    } else if (Touch(io) && io.kind == Io::kRead) {
      cost = timing ? kCommandTime + static_cast<double>(io.size) / kBusRate : 0;
    } else {
      cost = timing ? (Positioning(io.offset, start) + Transfer(io)) * slowdown : 0;
      seeks += io.offset != head;
      run = io.size + (io.offset == head ? run : 0);
      head = io.offset + static_cast<off_t>(io.size);
      (io.kind == Io::kRead ? bytes_read : bytes_written) += io.size;
    }
    if (io.kind == Io::kWrite) {
      if (cache) RememberOldBytes(io);
      done = pwrite(backing, io.data.data(), io.size, io.offset);
    }
    busy += cost;
    free_at = start + cost;
    lock.unlock();
    if (io.kind == Io::kRead) {
      if (buffer.size() < io.size) buffer.resize(io.size);
      done = pread(backing, buffer.data(), io.size, io.offset);
    }
    std::this_thread::sleep_for(std::chrono::duration<double>(free_at - Now()));
    lock.lock();
    if (done < 0 || failed)
      fuse_reply_err(io.req, EIO);
    else if (io.kind == Io::kFlush)
      fuse_reply_err(io.req, 0);
    else if (io.kind == Io::kWrite)
      fuse_reply_write(io.req, done);
    else {
      lock.unlock();
      fuse_reply_buf(io.req, buffer.data(), done);
      lock.lock();
    }
  }
}

bool Command(const std::string& line) {
  std::istringstream words(line);
  std::string verb, argument;
  words >> verb >> argument;
  std::lock_guard lock(mu);
  if (verb == "timing")
    timing = argument != "off";
  else if (verb == "cache")
    cache = argument != "off";
  else if (verb == "readcache")  // in MiB
    read_cache_sectors = std::atol(argument.c_str()) * ((1 << 20) / kSector);
  else if (verb == "slow")
    slowdown = std::max(0.01, std::atof(argument.c_str()));
  else if (verb == "fail")
    failed = true;
  else if (verb == "hang")
    hung = true;
  else if (verb == "heal") {
    failed = hung = false;
    slowdown = 1;
  } else if (verb == "powercut") {  // each unflushed sector survives or not; then fail until healed
    std::mt19937 random(std::atoi(argument.c_str()));
    for (const auto& [sector, old] : unflushed)
      if (random() % 2 && pwrite(backing, old.data(), kSector, sector) < 0) std::abort();
    unflushed.clear();
    failed = true;
  } else
    return false;
  wake.notify_one();
  return true;
}

void Submit(Io io) {
  std::lock_guard lock(mu);
  io.arrived = Now();
  queue.push_back(std::move(io));
  wake.notify_one();
}

struct stat Attributes(fuse_ino_t ino) {
  struct stat st{};
  st.st_ino = ino;
  st.st_nlink = 1;
  st.st_mode = ino == FUSE_ROOT_ID ? S_IFDIR | 0755 : S_IFREG | 0644;
  st.st_size = ino == kDisk ? capacity : 0;
  st.st_blocks = st.st_size / 512;
  st.st_blksize = kSector;
  return st;
}

fuse_lowlevel_ops Operations() {
  fuse_lowlevel_ops ops{};
  ops.init = [](void*, fuse_conn_info* conn) {
    conn->max_background = conn->congestion_threshold = 1024;
    conn->max_write = 1 << 20;
  };
  ops.lookup = [](fuse_req_t req, fuse_ino_t, const char* name) {
    fuse_entry_param entry{};
    entry.ino = !strcmp(name, "disk") ? kDisk : !strcmp(name, "control") ? kControl : 0;
    entry.attr = Attributes(entry.ino);
    entry.attr_timeout = entry.entry_timeout = 3600;
    entry.ino ? fuse_reply_entry(req, &entry) : fuse_reply_err(req, ENOENT);
  };
  ops.getattr = [](fuse_req_t req, fuse_ino_t ino, fuse_file_info*) {
    const auto st = Attributes(ino);
    fuse_reply_attr(req, &st, 3600);
  };
  ops.setattr = [](fuse_req_t req, fuse_ino_t ino, struct stat*, int, fuse_file_info*) {
    const auto st = Attributes(ino);
    fuse_reply_attr(req, &st, 3600);
  };
  ops.open = [](fuse_req_t req, fuse_ino_t ino, fuse_file_info* fi) {
    fi->direct_io = ino == kControl;
    fuse_reply_open(req, fi);
  };
  ops.read = [](fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset, fuse_file_info*) {
    if (ino == kDisk) return Submit({Io::kRead, req, offset, size, {}, 0});
    std::lock_guard lock(mu);
    std::ostringstream out;
    out << "{\"busy_seconds\": " << busy << ", \"bytes_read\": " << bytes_read
        << ", \"bytes_written\": " << bytes_written << ", \"seeks\": " << seeks
        << ", \"flushes\": " << flushes << "}\n";
    const std::string text = offset ? "" : out.str();
    fuse_reply_buf(req, text.data(), std::min(size, text.size()));
  };
  ops.write = [](fuse_req_t req, fuse_ino_t ino, const char* data, size_t size, off_t offset,
                 fuse_file_info*) {
    if (ino == kControl)
      Command({data, size}) ? fuse_reply_write(req, size) : fuse_reply_err(req, EINVAL);
    else if (offset + static_cast<off_t>(size) > capacity)
      fuse_reply_err(req, ENOSPC);
    else
      Submit({Io::kWrite, req, offset, size, {data, data + size}, 0});
  };
  ops.fsync = [](fuse_req_t req, fuse_ino_t, int, fuse_file_info*) {
    Submit({Io::kFlush, req, 0, 0, {}, 0});
  };
  return ops;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return fprintf(stderr, "usage: spindle BACKING_FILE MOUNTPOINT\n"), 2;
  backing = open(argv[1], O_RDWR);
  capacity = lseek(backing, 0, SEEK_END);
  if (capacity <= 0) return fprintf(stderr, "spindle: %s is missing or empty\n", argv[1]), 1;
  fuse_args args = FUSE_ARGS_INIT(1, argv);
  const fuse_lowlevel_ops ops = Operations();
  fuse_session* session = fuse_session_new(&args, &ops, sizeof ops, nullptr);
  if (!session || fuse_set_signal_handlers(session) || fuse_session_mount(session, argv[2]))
    return 1;
  std::thread(Arm).detach();
  fuse_session_loop(session);
  fuse_session_unmount(session);
  _exit(0);
}
