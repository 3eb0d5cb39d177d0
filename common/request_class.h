// The request classes of Aref, Kamel and Ghandeharizadeh, "Disk Scheduling in Video Editing
// Systems". The subscript says whether a request has a deadline (d, n) and may be lost (l, n).
#pragma once

namespace ropewalk {

enum class RequestClass {
  kRdl,  // Playback.
  kRdn,  // An editor's preview.
  kRnn,  // Editing, copies and repair.
  kWdl,  // Lossy archive.
  kWdn,  // Recording.
  kWnn,  // Editing, copies and repair.
};

constexpr bool IsWrite(RequestClass c) {
  return c == RequestClass::kWdl || c == RequestClass::kWdn || c == RequestClass::kWnn;
}
constexpr bool HasDeadline(RequestClass c) {
  return c != RequestClass::kRnn && c != RequestClass::kWnn;
}

// Returns whether the scheduler may give up the deadline of a request of this class.
constexpr bool IsLossy(RequestClass c) {
  return c == RequestClass::kRdl || c == RequestClass::kWdl;
}

// Returns the paper's name for the class, such as "R_dl".
constexpr const char* ClassName(RequestClass c) {
  constexpr const char* kNames[] = {"R_dl", "R_dn", "R_nn", "W_dl", "W_dn", "W_nn"};
  return kNames[static_cast<int>(c)];
}

}  // namespace ropewalk
