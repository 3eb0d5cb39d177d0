#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ropewalk/v1/editing.pb.h"
#include "server/broker/titles/title_finder.h"
#include "server/media/editing/timeline.h"

namespace ropewalk {

// A title that an edit takes clips from.
struct EditSource {
  PlayableTitle title;
  media::ClipSource clip_source;
};

// A clip of an edit, checked against its title.
struct FoundClip {
  const EditSource* source = nullptr;  // Owned by the ClipFinder.
  std::string label;                   // How messages name the clip.
  absl::Duration from;
  absl::Duration to;
  std::optional<media::FrameRange> frames;  // Empty if the title has no picture.
};

// Turns the request for one edit into clips whose titles, times and frames are known. Each title is
// looked up once, so all its clips come from one version. Used on the broker's loop.
class ClipFinder {
 public:
  // Both outlive it.
  ClipFinder(const Clock& clock, TitleFinder& titles) : clock_(clock), titles_(titles) {}

  // Checks the request and returns its clips in order. A request to replace a stretch of a title
  // is first rewritten as the clips of that title's new version, with the old one's etag. A clip
  // that ends just beyond a live edge is waited for.
  Task<absl::StatusOr<std::vector<FoundClip>>> FindAll(v1::EditRequest& request);

  // Waits until all of a clip from a recording is on the disks. An edit must not outlive, in a
  // crash, the bytes that it points to.
  Task<absl::Status> AwaitDurable(const FoundClip& clip);

  // Says which clips are shorter than was asked.
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  Task<absl::StatusOr<const EditSource*>> FindSource(std::string name);
  Task<absl::Status> SpellOutReplacement(v1::EditRequest& request);
  // `number` counts from 1. With `snap` the clip is widened to key frames.
  Task<absl::StatusOr<FoundClip>> FindClip(v1::Clip asked, int number, bool snap);

  const Clock& clock_;
  TitleFinder& titles_;
  std::map<std::string, EditSource> sources_;
  std::vector<std::string> warnings_;
};

}  // namespace ropewalk
