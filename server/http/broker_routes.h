// The routes that only a broker has. Each parses its request, calls the parts of the broker that it
// is handed, and writes the answer. docs/api.md describes them. Used on the broker's loop.
#pragma once

#include "common/async/workers.h"
#include "common/rpc/router.h"
#include "server/http/request.h"

namespace ropewalk {
class DiskReadOpener;
class HlsSessions;
class StreamOpener;
class Thumbnailer;
class TitleFinder;
class TitleLibrary;
class UploadOpener;
}  // namespace ropewalk

namespace ropewalk::http {

// /titles/NAME: fetches, stores or removes a title's bytes.
Task<absl::Status> ServeTitle(TitleLibrary& titles, DiskReadOpener& reads, UploadOpener& uploads,
                              Request& request);

// /stream/NAME: an admitted, paced stream.
Task<absl::Status> ServeStream(TitleFinder& titles, StreamOpener& streams, Request& request);

// /hls/NAME/FILE: playlists and segments.
Task<absl::Status> ServeHls(HlsSessions& sessions, Request& request);

// /thumbnails/NAME: a small picture of a title.
Task<absl::Status> ServeThumbnail(TitleFinder& titles, Thumbnailer& thumbnailer, Request& request);

// /api/SERVICE/METHOD: those of `router`'s public RPCs that carry no payload, in JSON. Large
// messages are translated on `background`.
Task<absl::Status> ServeApi(const rpc::Router& router, Loop& loop, Workers& background,
                            Request& request);

}  // namespace ropewalk::http
