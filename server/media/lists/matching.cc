#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "common/text.h"
#include "server/media/lists/conform.h"

namespace ropewalk::lists {
namespace {

std::string LastPartOf(const std::string& path) {
  return path.substr(path.find_last_of("/\\") + 1);
}

// Returns the name in lower case, without folders or an extension.
std::string LooseName(const std::string& name) {
  std::string loose = absl::AsciiStrToLower(CleanText(LastPartOf(name)));
  // Avid marks the clips that it has consolidated.
  loose.resize(std::min(loose.size(), loose.rfind(".new.")));
  const size_t dot = loose.rfind('.');
  const bool extension = dot != std::string::npos && dot > 0 && loose.size() - dot <= 5 &&
                         absl::ascii_isalpha(loose[dot + 1]);
  return extension ? loose.substr(0, dot) : loose;
}

// Messages double each backslash, and a name may have been copied from one.
std::string MappingKey(const std::string& source) {
  std::string key = absl::AsciiStrToLower(CleanText(source));
  while (absl::StrReplaceAll({{R"(\\)", R"(\)"}}, &key) > 0) {
  }
  return key;
}

// Returns the names that an event gives its source, the most specific first.
std::vector<std::string> NamesOf(const v1::EditList::Event& event) {
  std::vector<std::string> names = {event.source_file(), LastPartOf(event.source_file()),
                                    event.clip_name(), event.reel()};
  std::erase(names, "");
  return names;
}

class Matcher {
 public:
  explicit Matcher(const std::vector<std::string>& titles) : exact_(titles.begin(), titles.end()) {
    for (const std::string& title : titles) {
      loose_[LooseName(title)].push_back(title);
      unaccented_[LooseName(WithoutAccents(title))].push_back(title);
    }
  }

  absl::Status AddMapping(const v1::ReadListRequest::Mapping& mapping) {
    if (!exact_.contains(mapping.title()))
      return absl::NotFoundError(absl::StrCat(Quoted(mapping.source()), " is mapped to ",
                                              Quoted(mapping.title()),
                                              ", which is no title that can be played"));
    Mapped& mapped = mappings_[MappingKey(mapping.source())] = {mapping.title()};
    if (mapping.start_timecode().empty()) return absl::OkStatus();
    const absl::StatusOr<TitleTime> start = ParseTime(mapping.start_timecode());
    if (start.ok()) mapped.start = *start;
    return start.status();
  }

  void Match(Event& event) const {
    const std::vector<std::string> names = NamesOf(event.shown);
    for (const std::string& name : names) {
      const auto mapped = mappings_.find(MappingKey(name));
      if (mapped == mappings_.end()) continue;
      if (mapped->second.start) event.medium_start = mapped->second.start;
      return event.shown.set_title(mapped->second.title);
    }
    for (const std::string& name : names) {
      if (exact_.contains(name)) return event.shown.set_title(name);
      if (MatchAmong(loose_, LooseName(name), name, event)) return;
    }
    for (const std::string& name : names) {
      if (MatchAmong(unaccented_, LooseName(WithoutAccents(name)), name, event)) return;
    }
  }

 private:
  using Titles = absl::flat_hash_map<std::string, std::vector<std::string>>;

  // Gives the event the one title under `key`, or notes that there are several. Returns false if
  // there is none.
  static bool MatchAmong(const Titles& titles, const std::string& key, const std::string& name,
                         Event& event) {
    const auto alike = titles.find(key);
    if (alike == titles.end()) return false;
    if (alike->second.size() == 1) {
      event.shown.set_title(alike->second.front());
    } else {
      event.shown.add_notes(absl::StrCat(Quoted(name), " could be ", Quoted(alike->second[0]),
                                         " or ", Quoted(alike->second[1]), "; map it to one"));
    }
    return true;
  }

  struct Mapped {
    std::string title;
    std::optional<TitleTime> start;
  };

  const absl::flat_hash_set<std::string> exact_;
  Titles loose_;
  Titles unaccented_;
  absl::flat_hash_map<std::string, Mapped> mappings_;
};

}  // namespace

absl::Status MatchTitles(const v1::ReadListRequest& request, const std::vector<std::string>& titles,
                         List& list) {
  Matcher matcher(titles);
  for (const auto& mapping : request.mappings()) {
    if (absl::Status added = matcher.AddMapping(mapping); !added.ok()) return added;
  }
  absl::flat_hash_set<std::string> sources;
  for (Event& event : list.events) {
    for (const std::string& name : NamesOf(event.shown)) sources.insert(MappingKey(name));
    if (event.role != Event::Role::kPicture) continue;
    matcher.Match(event);
    if (event.shown.title().empty() && IsBlackClipName(event.shown.clip_name())) {
      event.role = Event::Role::kUnused;
      event.shown.add_notes("black is left out");
    }
  }
  for (const auto& mapping : request.mappings()) {
    if (!sources.contains(MappingKey(mapping.source())))
      list.notes.push_back(Quoted(mapping.source()) + " is mapped, but no event names it");
  }
  return absl::OkStatus();
}

}  // namespace ropewalk::lists
