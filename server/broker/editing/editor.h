#pragma once

// Makes one edit: finds its clips, cuts and joins them, and publishes the result. Used on the loop.

#include "server/broker/editing/patcher.h"
#include "server/broker/footage.h"
#include "server/broker/services.h"

namespace ropewalk {

class Editor {
 public:
  // It tells `call` how it goes, and stops if the client leaves.
  Editor(Broker& broker, ServedCall& call, v1::EditRequest request)
      : broker_(broker), call_(call), request_(std::move(request)) {}
  Task<absl::Status> Run();

 private:
  struct Source {
    Footage footage;
    media::ClipSource clips;
  };
  struct Clip {
    const Source* source = nullptr;
    std::string label;  // For messages.
    absl::Duration from;
    absl::Duration to;
    std::optional<media::FrameRange> frames;  // Unless it has no picture.
  };

  Task<absl::StatusOr<const Source*>> FindSource(std::string name);
  // Turns a change to a title into the clips of its new version.
  Task<absl::Status> SpellOutReplacement();
  Task<absl::StatusOr<Clip>> FindClip(v1::Clip asked, int number);
  Task<absl::Status> AwaitDurable(const Clip& clip);
  absl::StatusOr<std::vector<Patcher::Reading>> ExpectedReadings() const;
  absl::Status CheckLength() const;
  Task<absl::Status> Cut(const Clip& clip);
  Task<absl::Status> CutPicture(const Clip& clip);
  Task<absl::Status> TellProgress(bool at_once);
  Task<absl::StatusOr<v1::Title>> Publish();

  Broker& broker_;
  ServedCall& call_;
  v1::EditRequest request_;
  std::map<std::string, Source> sources_;
  std::vector<const media::ClipSource*> in_order_;  // Those that have a clip.
  std::vector<Clip> clips_;
  std::vector<std::string> warnings_;
  std::shared_ptr<media::Timeline> timeline_;
  std::unique_ptr<Patcher> patcher_;
  v1::EditResponse progress_;
  absl::Time told_at_ = SteadyClock().Now();
};

}  // namespace ropewalk
