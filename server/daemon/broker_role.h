#pragma once

#include <string>
#include <vector>

#include "client/transfer/distribution_agent.h"
#include "common/async/workers.h"
#include "server/broker/editing/editor.h"
#include "server/broker/editing/list_reader.h"
#include "server/broker/editing/thumbnailer.h"
#include "server/broker/ingest/recorder_opener.h"
#include "server/broker/ingest/upload.h"
#include "server/broker/playback/disk_read_opener.h"
#include "server/broker/playback/hls_sessions.h"
#include "server/broker/playback/stream_opener.h"
#include "server/daemon/daemon_extension.h"
#include "server/grpc/services.h"
#include "server/http/routes.h"

namespace ropewalk {

struct BrokerOptions {
  ConsumerLimits limits;
  std::vector<std::string> child_command;  // As for ChildProcess::Start.
  MediatorAddresses mediators;
  const Keyring* keyring = nullptr;  // Null if the server asks for no credentials.
  std::string http_origin;  // How others reach this broker's HTTP port: "https://HOST:PORT".
};

// The broker's role in a daemon. It owns the broker's parts, hands each the others that it uses,
// and connects them to the doors. Nothing below the daemon knows this class. Used on the loop,
// which must be stopped before the role is destroyed.
class BrokerRole {
 public:
  // The references outlive it. `peers` reaches storage agents and other brokers.
  BrokerRole(Loop& loop, rpc::Channel& mediator, rpc::Directory& peers, BrokerOptions options,
             Metrics& metrics);

  // Adds the RPCs of ropewalk.v1.
  void AddRoutes(rpc::Router& router);
  // Returns the handlers of the HTTP routes. /api calls the RPCs of `router`. Any thread may call
  // it.
  http::BrokerRoutes HttpRoutes(const rpc::Router& router);

  // Starts taking on bookings, once it is known at which gRPC address others reach this broker.
  void Begin(std::string address);

  // For draining, readiness and leaving.
  DistributionAgent& agent() { return agent_; }
  // Returns what a DaemonExtension may use. Any thread may call it, after Begin.
  BrokerAccess Access();

 private:
  CheckTakesJobs TakesJobs() const;

  Loop& loop_;
  rpc::Channel& mediator_;
  const BrokerOptions options_;
  std::string address_;
  DistributionAgent agent_;
  const ChildLauncher children_{loop_, options_.child_command};
  Workers background_{1};  // For long work that no viewer is waiting for.

  IndexCache indexes_;
  LiveTitles live_titles_;
  TitleLibrary titles_{loop_, agent_.mediator(), indexes_, live_titles_};

  DiskReadOpener reads_{agent_};
  StreamOpener streams_{loop_, titles_, reads_};
  HlsSessions hls_sessions_;

  TitleIndexer indexer_{agent_, indexes_, children_, background_};
  UploadOpener uploads_{agent_, indexer_};
  RecorderOpener recorders_{agent_, children_, indexer_, live_titles_, address_};

  RecoderPool recoders_{loop_, children_};
  Editor editor_{agent_, titles_, indexes_, recoders_, background_};
  ListReader lists_{loop_, titles_, background_};
  Thumbnailer thumbnailer_{agent_, recoders_};
};

}  // namespace ropewalk
