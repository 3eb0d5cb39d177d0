#pragma once
// The demo's viewers and editors: real jobs, whose output goes nowhere. Used on the loop.

#include "server/broker/broker.h"

namespace ropewalk::demo {

class Crowd {
 public:
  // It outlives the loop.
  Crowd(Broker& broker, std::vector<std::string> titles)
      : broker_(broker), titles_(std::move(titles)) {}

  // Viewers come a few at a time, and one who is refused goes away.
  void AddViewers(int count);
  void SendViewersAway(int count);
  void SetEditors(int count);

  int viewers() const { return static_cast<int>(viewers_.size()); }
  int refused() const { return refused_; }
  int editors() const { return editors_wanted_; }

 private:
  Task<> LetIn();
  Task<> Watch(std::string title);
  Task<> Edit(int number);
  Task<absl::Status> Copy(std::string title, int number);

  Broker& broker_;
  const std::vector<std::string> titles_;
  std::vector<HeldJob*> viewers_;  // Each is owned by its task.
  int waiting_ = 0;
  bool letting_in_ = false;
  int refused_ = 0;
  int editors_wanted_ = 0;
  std::set<int> editors_;
};

}  // namespace ropewalk::demo
